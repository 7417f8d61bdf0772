/* What the parts of the core share. It knows arithmetic, searching and counting, and no copula.

   module.c checks what Python hands in. machine.h runs programs, counting.h ranks and counts, and vectors.h has the
   vector arithmetic of both. Those three are compiled once for each instruction set, by baseline.c, avx2.c and
   avx512.c. newton.c and recursion.c run programs in loops that would be slow in Python. */
#ifndef SYMCOP_CORE_H
#define SYMCOP_CORE_H
#include <stddef.h>
#include <stdint.h>

#define BLOCK 256         /* rows a register holds: enough to hide the dispatch, few enough to stay in cache */
#define SCALAR 8          /* doubles a scalar takes, so that it can be read as the widest vector */
#define MOST_FREE 32      /* parameters in one search */
#define MOST_NESTING 4    /* equations solved inside each other */

/* Each operation with its number of operands. Python reads the names from here, and core/in_numpy.py has what each
   means. Those that exist only for rows come last, from `load` on. */
#define OPERATIONS(X) \
    X(add, 2) X(sub, 2) X(mul, 2) X(div, 2) X(neg, 1) X(abs, 1) X(mul_add, 3) X(mul_sub, 3) X(sub_mul, 3) \
    X(size_add, 3) X(small, 1) X(where, 3) X(exp, 1) X(expm1, 1) X(log, 1) X(positive_log, 1) X(log1p, 1) \
    X(log_near, 2) X(sqrt, 1) X(sin, 1) X(cos, 1) X(asin, 1) X(acos, 1) X(atan, 1) X(asinh, 1) X(acosh, 1) \
    X(atanh, 1) X(erf, 1) X(erfc, 1) X(erfcx, 1) X(load, 0) X(store, 1) X(solve, 1) X(step, 2)
#define AS_CODE(name, operands) OP_##name,
enum { OPERATIONS(AS_CODE) OPERATION_COUNT };

/* `out` and `in` are places: offsets into the memory, in doubles. */
typedef struct {
    int32_t op;
    int32_t number; /* the column of a load, the result of a store, or the length of the loop that a solve opens */
    int32_t out;
    int32_t in[3];
    uint8_t varies[4]; /* for each operand, its stride: 1 vector if it varies by row, and 0 if it is a scalar */
} Instruction;

/* The instructions come in three runs. The first two compute scalars, and the first may overflow without harm. */
typedef struct {
    Instruction *code;
    double *constants;
    size_t quiet_end, scalar_end, end;
    size_t n_constants, n_parameters, n_scalars, n_registers, n_columns, n_results;
} Program;

/* Row i is values[i], or values[index[i]]. */
typedef struct { const double *values; const intptr_t *index; size_t length; } Column;

/* Sample s has the rows from offsets[s] up to offsets[s + 1]. `weights` may be NULL. */
typedef struct { Column *columns; const intptr_t *offsets; const double *weights; size_t samples; } Rows;

/* Long loops report their work to `should_stop`, and end once `stopped` is set: by Ctrl-C, or for another reason. */
enum { RUNNING, INTERRUPTED, NO_MEMORY, BAD_INDEX };
typedef struct {
    void *thread; /* Python's thread state, kept while the core runs without the GIL */
    size_t work;  /* roughly the operations on single numbers since the last look for a signal */
    int stopped;
} Watch;
int should_stop(Watch *watch, size_t work);

/* Where results go. */
typedef struct {
    double *values;
    int summed;            /* whether each is a weighted sum over the rows, and not a value for each row */
    size_t step;           /* if not summed, the doubles from one result's rows to the next one's */
    uint8_t *out_of_range; /* unless NULL, it marks the rows of each block in which a number over- or underflowed */
} Results;

/* Runs a program at one parameter vector, on the rows of one sample. */
typedef void Run(const Program *, double *memory, const double *theta, const Rows *, size_t sample, Results, Watch *);
Run avx512_run;

/* The loops that are compiled once for each instruction set. Arrays are (coordinate, replicate, point). */
typedef struct {
    const char *name;
    Run *run;
    void (*count_below)(size_t dim, size_t replicates, size_t size, size_t n, size_t levels, const intptr_t *codes,
                        const intptr_t *queries, intptr_t *counts, Watch *);
    void (*count_pairs)(size_t replicates, size_t n, size_t levels, const intptr_t *codes, intptr_t *counts, Watch *);
    void (*positions)(size_t rows, size_t n, const double *values, intptr_t *places, Watch *);
    void (*minimum_products)(size_t dim, size_t replicates, size_t n, const double *x, double *totals, Watch *);
} Loops;
extern const Loops baseline_loops, avx2_loops, avx512_loops, *loops;

/* One sum of a log-likelihood. Its results are the value, the gradient and the lower triangle of the Hessian,
   in those of its parameters that are free. Parameter k is entry positions[k] of the whole vector. */
typedef struct { const Program *program; Rows rows; const intptr_t *positions; double *memory; } Term;

/* One free parameter as a function of its search coordinate; see Axis in copulas/space.py. */
typedef struct { double below, above, least, most, lower, upper; } Axis;

/* A sum of terms to be maximised in a box; see Space in copulas/space.py. */
typedef struct {
    Term *terms;
    const Axis *axes;
    const double *mixing;        /* the matrix that takes a point of the box to the axes' coordinates */
    const double *held;          /* the whole parameter vector, with NaN where it is free */
    const double *lower, *upper; /* the corners of the box */
    size_t n_terms;
    size_t size, free; /* the number of all parameters, and of the free ones */
    size_t steps;      /* the most that a climb may take */
    double tolerance;  /* a climb ends when its next step promises less gain */
} Search;

/* How a climb ended. estimation/newton.py explains the four. */
enum { UNFINISHED, CONVERGED, STUCK, LOST };
int maximise(const Search *search, size_t sample, double *z, double *height, Watch *watch);

void recur(const Program *program, double *memory, const Rows *rows, double *path, Watch *watch);
#endif
