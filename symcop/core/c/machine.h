/* Runs a list of operations on blocks of rows. core/in_numpy.py does the same in NumPy. */
#include <fenv.h>

#define VECTORS (BLOCK / WIDTH)
#define RANGE_FLAGS (FE_OVERFLOW | FE_UNDERFLOW)
#define SMALL_ERROR 0x1p43 /* in roundings: a bound from a slope holds only while the error is under 1e-3 */
#define ROOT_STEP 1e-7     /* Newton's method doubles the digits, so a step of this size is the last */
#define ROOT_GAP 1e-3      /* unless this much is left: then the slope has cancelled, and is wrong */
#define ROOT_TRIALS 80     /* 35 of them then bisect, which narrows the widest bracket to under ROOT_STEP */
#define NEWTON_TRIALS 10   /* after these every other trial bisects, which ends any cycle */
#define LARGEST_ROOT 745   /* unknowns are logarithms of doubles */
#define FARTHEST_START 700 /* a start beyond this is replaced by 0 */
#define LONGEST_STEP 4     /* plus the size of the unknown, so that a flat slope cannot throw it far away */

/* Up to BLOCK rows of one sample, on which each instruction runs before the next. */
typedef struct {
    double *memory;
    const Rows *rows;
    Results results;
    Watch *watch;
    size_t first, done, count; /* the block's first row, its place in the sample, and its length */
    int vectors;               /* its length in vectors, rounded up */
    Vector weights[VECTORS];
} Block;

static void execute(Block *block, const Instruction *code, const Instruction *end);

/* Copies the block's rows of a column to a register. The last vector is filled up with the last row, so that it
   holds nothing that could overflow where no real row does. */
static void load(Block *block, const Column *column, double *out) {
    const size_t count = block->count;
    if (column->index) {
        const intptr_t *index = column->index + block->first;
        const double *values = column->values;
        const size_t length = column->length;
        intptr_t outside = 0; /* its sign is set by an index below 0, or above the last */
        for (size_t i = 0; i < count; i++) outside |= index[i] | (intptr_t)(length - 1 - index[i]);
        if (outside < 0) {
            block->watch->stopped = BAD_INDEX;
            return;
        }
        _Pragma("GCC unroll 4") for (size_t i = 0; i < count; i++) out[i] = values[index[i]];
    } else {
        memcpy(out, column->values + block->first, count * sizeof(double));
    }
    for (size_t i = count; i % WIDTH; i++) out[i] = out[count - 1];
}

/* Adds the block to a result's sum, or copies it out. A row of weight 0 adds nothing, even if it holds NaN. */
static void store(Block *block, size_t result, const Vector *x, int varies) {
    if (block->results.summed) {
        Vector total = all(0);
        for (int i = 0; i < block->vectors; i++)
            total += PICK(block->weights[i] != 0, block->weights[i] * x[i * varies], all(0));
        block->results.values[result] += total_of(total);
        return;
    }
    double *out = block->results.values + result * block->results.step + block->done;
    if (varies) {
        memcpy(out, x, block->count * sizeof(double));
    } else {
        for (size_t i = 0; i < block->count; i++) out[i] = (*x)[0];
    }
}

/* Newton's method inside a bracket, for an increasing function. The loop after `opening` computes its value and
   slope from the unknown. NaN counts as too far from the start, and a row that does not settle gets NaN. */
static void solve(Block *block, const Instruction *opening) {
    const Instruction *closing = opening + opening->number;
    Vector *unknown = (Vector *)(block->memory + opening->out);
    const Vector *given = (Vector *)(block->memory + opening->in[0]);
    const Vector *gaps = (Vector *)(block->memory + closing->in[0]);
    const Vector *slopes = (Vector *)(block->memory + closing->in[1]);
    const int flags = fetestexcept(RANGE_FLAGS);
    Vector start[VECTORS], low[VECTORS], high[VECTORS];
    Mask done[VECTORS];
    for (int i = 0; i < block->vectors; i++) {
        const Vector x = given[i * opening->varies[0]];
        unknown[i] = start[i] = PICK(size_of(x) < FARTHEST_START, x, all(0));
        low[i] = all(-LARGEST_ROOT);
        high[i] = all(LARGEST_ROOT);
        done[i] = (Mask){0};
    }
    int any_unsettled = 1;
    for (int trial = 0; trial < ROOT_TRIALS && any_unsettled && !block->watch->stopped; trial++) {
        execute(block, opening + 1, closing);
        const int64_t may_be_newton = (trial < NEWTON_TRIALS || trial % 2) ? -1 : 0; /* as the entry of a mask */
        any_unsettled = 0;
        for (int i = 0; i < block->vectors; i++) {
            const Vector x = unknown[i];
            const Vector gap = gaps[i * closing->varies[0]];
            const Vector slope = slopes[i * closing->varies[1]];
            const Mask is_nan = (Mask)(gap != gap);
            const Mask beyond = (Mask)(gap > 0) | (is_nan & (Mask)(x >= start[i]));
            low[i] = pick(beyond, low[i], x);
            high[i] = pick(beyond, x, high[i]);
            const Vector reach = LONGEST_STEP + size_of(x);
            const Vector from = most(x - reach, low[i]);
            const Vector to = least(x + reach, high[i]);
            const Vector newton = x - gap / slope;
            const Mask is_false_end = (Mask)(size_of(newton - x) < ROOT_STEP) & (Mask)(size_of(gap) > ROOT_GAP);
            const Mask usable = (Mask)(newton >= from) & (Mask)(newton <= to) & ~is_false_end;
            const Vector next = pick(usable & may_be_newton, newton, (from + to) / 2);
            unknown[i] = pick(done[i], x, next);
            done[i] |= (Mask)(size_of(next - x) < ROOT_STEP);
            any_unsettled |= ANY(~done[i]);
        }
    }
    for (int i = 0; i < block->vectors; i++) unknown[i] = pick(done[i], unknown[i], all(NAN));
    /* An overflow in a trial says nothing of the root, so it is forgotten. The error bound computes the function once
       more at the root, and would meet any overflow there. */
    if (fetestexcept(RANGE_FLAGS) != flags) feclearexcept(RANGE_FLAGS & ~flags);
}

/* The cases of `execute`. In each, `a`, `b` and `c` point to one vector of each operand.

   ON_BLOCK runs a statement for each vector. It is unrolled, so that the processor can overlap neighbouring rows. */
#define ON_BLOCK(statement) \
    _Pragma("GCC unroll 4") for (int i = 0; i < vectors; i++, a += step_a, b += step_b, c += step_c) statement;

/* An operation that is one expression. */
#define EACH(name, result) \
    case OP_##name: \
        ON_BLOCK(out[i] = (result)) \
        break;

/* An operation with a quick form and a general one. A first pass looks for any argument that needs the second. */
#define USUALLY(name, is_unusual, usual, any) \
    case OP_##name: { \
        Mask unusual = {0}; \
        ON_BLOCK(unusual |= (is_unusual)) \
        a -= vectors * step_a, b -= vectors * step_b, c -= vectors * step_c; \
        if (!ANY(unusual)) ON_BLOCK(out[i] = (usual)) \
        else for (int i = 0; i < vectors; i++, a += step_a, b += step_b) out[i] = ANY(is_unusual) ? (any) : (usual); \
        break; \
    }

/* A vector from an expression for its entry k. */
#define BY_ROW(result) ({ Vector found; for (int k = 0; k < WIDTH; k++) found[k] = (result); found; })

/* A function that is left to the C library. Each vector is read whole before it is written, since `out` may be `a`. */
#define FROM_LIBM(name) \
    case OP_##name: \
        for (int i = 0; i < vectors; i++, a += step_a) out[i] = BY_ROW(name((*a)[k])); \
        break;

/* Runs the instructions from `code` up to `end` on the block. */
static void execute(Block *block, const Instruction *code, const Instruction *end) {
    double *const memory = block->memory;
    const int vectors = block->vectors;
    for (; code < end; code++) {
        Vector *out = (Vector *)(memory + code->out);
        const Vector *a = (Vector *)(memory + code->in[0]);
        const Vector *b = (Vector *)(memory + code->in[1]);
        const Vector *c = (Vector *)(memory + code->in[2]);
        const ptrdiff_t step_a = code->varies[0], step_b = code->varies[1], step_c = code->varies[2];
        switch (code->op) {
            EACH(add, *a + *b)
            EACH(sub, *a - *b)
            EACH(mul, *a * *b)
            EACH(mul_add, *a * *b + *c)
            EACH(mul_sub, *a * *b - *c)
            EACH(sub_mul, *c - *a * *b)
            EACH(size_add, size_of(*a) * *b + *c)
            EACH(div, *a / *b)
            EACH(neg, -*a)
            EACH(abs, size_of(*a))
            EACH(small, PICK(*a < SMALL_ERROR, *a, all(INFINITY)))
            EACH(where, PICK(*a > 0, *b, *c))
            USUALLY(exp, is_large(*a), usual_exp(*a), any_exp(*a))
            USUALLY(expm1, is_large(*a), usual_expm1(*a), any_expm1(*a))
            USUALLY(log, is_abnormal(size_of(*a)), usual_log(size_of(*a)), BY_ROW(log(fabs((*a)[k]))))
            USUALLY(positive_log, is_abnormal(*a), usual_log(*a), BY_ROW(log((*a)[k])))
            USUALLY(log1p, is_abnormal(1 + *a), usual_log_near(1 + *a, *a), BY_ROW(log1p((*a)[k])))
            USUALLY(log_near, is_abnormal(near_argument(*a, *b)), usual_log_near(*a, *b),
                    BY_ROW(any_log_near((*a)[k], (*b)[k])))
            EACH(sqrt, sqrt_of(*a))
            FROM_LIBM(sin) FROM_LIBM(cos) FROM_LIBM(asin) FROM_LIBM(acos) FROM_LIBM(atan) FROM_LIBM(asinh)
            FROM_LIBM(acosh) FROM_LIBM(atanh) FROM_LIBM(erf) FROM_LIBM(erfc) FROM_LIBM(erfcx)
        case OP_load:
            load(block, &block->rows->columns[code->number], (double *)out);
            break;
        case OP_store:
            store(block, code->number, a, step_a);
            break;
        case OP_solve:
            solve(block, code);
            code += code->number;
            break;
        }
    }
}

/* Whether a number has overflowed or underflowed since the last call. */
static int left_the_range(void) {
    const int flags = fetestexcept(RANGE_FLAGS);
    if (flags) feclearexcept(RANGE_FLAGS);
    return flags != 0;
}

/* The padding of the last vector gets the weight 0. */
static void set_weights(Block *block) {
    double *weights = (double *)block->weights;
    if (block->rows->weights) {
        memcpy(weights, block->rows->weights + block->first, block->count * sizeof(double));
    } else {
        for (size_t i = 0; i < block->count; i++) weights[i] = 1;
    }
    for (size_t i = block->count; i % WIDTH; i++) weights[i] = 0;
}

static void run(const Program *program, double *memory, const double *theta, const Rows *rows, size_t sample,
                Results results, Watch *watch) {
    Block block;
    block.memory = memory;
    block.rows = rows;
    block.results = results;
    block.watch = watch;

    /* The scalars are computed once, as a block of one vector. */
    block.vectors = 1;
    for (size_t k = 0; k < program->n_parameters; k++)
        *(Vector *)(memory + (program->n_constants + k) * SCALAR) = all(theta[k]);
    const int watches_range = results.out_of_range != NULL;
    execute(&block, program->code, program->code + program->quiet_end);
    if (watches_range) left_the_range(); /* this forgets what the quiet scalars did */
    execute(&block, program->code + program->quiet_end, program->code + program->scalar_end);
    const int scalars_left = watches_range && left_the_range();

    if (results.summed) memset(results.values, 0, program->n_results * sizeof(double));
    const size_t first = rows->offsets[sample];
    const size_t n = rows->offsets[sample + 1] - first;
    for (block.done = 0; block.done < n && !should_stop(watch, program->end * BLOCK); block.done += BLOCK) {
        block.first = first + block.done;
        block.count = n - block.done < BLOCK ? n - block.done : BLOCK;
        block.vectors = (int)((block.count + WIDTH - 1) / WIDTH);
        if (results.summed) set_weights(&block);
        execute(&block, program->code + program->scalar_end, program->code + program->end);
        if (watches_range) memset(results.out_of_range + block.done, left_the_range() | scalars_left, block.count);
    }
}
