/* The core as Python sees it. Everything that comes in is checked here, and the work runs without the GIL. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <math.h>

#include "core.h"

#define WORK_BETWEEN_SIGNALS 100000000 /* operations on single numbers: a few hundredths of a second */
#define MOST_SLOTS (1 << 23)           /* so that a place in the memory fits an int32 */
#define MOST_POINTS (1 << 29)          /* so that a count or a bucket does */
#define MOST_ITEMS (PY_SSIZE_T_MAX / 16) /* in an array, so that its size in bytes cannot overflow */
#define ANY_LENGTH (-1)
#define PROGRAM_NAME "symcop.core.program"

const Loops *loops = &baseline_loops;

/* Now and then it takes the GIL back for a moment, so that Python can handle a signal. */
int should_stop(Watch *watch, size_t work) {
    watch->work += work;
    if (watch->work > WORK_BETWEEN_SIGNALS && !watch->stopped) {
        watch->work = 0;
        PyEval_RestoreThread(watch->thread);
        if (PyErr_CheckSignals()) watch->stopped = INTERRUPTED;
        watch->thread = PyEval_SaveThread();
    }
    return watch->stopped;
}

/* Arguments */

/* A buffer or some memory that a call holds, in a list that `finish` releases. */
typedef struct Owned { struct Owned *next; Py_buffer view; void *memory; } Owned;

/* One call from Python. After its first fault every further request gives NULL. So a function can ask for all its
   arguments in a row, and test only once, by `begin`. It must return through `finish`. */
typedef struct { Owned *owned; int failed; Watch watch; } Call;

/* Fails the call unless the condition holds, and returns whether the call is still sound. If Python has an error set
   already, that one is kept, and `fault` may be empty. */
static int require(Call *call, int holds, const char *fault) {
    if (!holds && !call->failed) {
        if (!PyErr_Occurred()) PyErr_Format(PyExc_ValueError, "the compiled core was handed %s", fault);
        call->failed = 1;
    }
    return !call->failed;
}

static Owned *own(Call *call) {
    Owned *owned = call->failed ? NULL : calloc(1, sizeof(Owned));
    if (!owned && !call->failed) PyErr_NoMemory();
    if (!require(call, owned != NULL, "")) return NULL;
    owned->next = call->owned;
    return call->owned = owned;
}

/* Zeroed memory that lasts until `finish`. There is one item to spare, since calloc may give NULL for none. */
static void *allocate(Call *call, size_t count, size_t size) {
    Owned *owned = own(call);
    if (!owned) return NULL;
    owned->memory = calloc(count + 1, size);
    if (!owned->memory) PyErr_NoMemory();
    return require(call, owned->memory != NULL, "") ? owned->memory : NULL;
}

/* What an array must hold. `formats` are the letters by which Python's buffers may name that type. */
typedef struct { const char *formats; Py_ssize_t item_size; int is_written; } Kind;
static const Kind DOUBLES = {"d", sizeof(double), 0};
static const Kind INDICES = {"ilqn", sizeof(intptr_t), 0};
static const Kind DOUBLES_OUT = {"d", sizeof(double), 1};
static const Kind INDICES_OUT = {"ilqn", sizeof(intptr_t), 1};
static const Kind FLAGS_OUT = {"?", 1, 1};

/* The data of a contiguous array. `*length` is the length that it must have, or ANY_LENGTH, and becomes the one that
   it has. */
static void *array(Call *call, PyObject *object, Kind kind, Py_ssize_t *length) {
    Owned *owned = own(call);
    const int flags = PyBUF_C_CONTIGUOUS | PyBUF_FORMAT | (kind.is_written ? PyBUF_WRITABLE : 0);
    if (!require(call, owned && PyObject_GetBuffer(object, &owned->view, flags) == 0, "no array")) return NULL;
    const Py_buffer *view = &owned->view;
    const Py_ssize_t size = kind.item_size;
    const int has_format = strlen(view->format) == 1 && strchr(kind.formats, view->format[0]);
    const int is_aligned = (uintptr_t)view->buf % size == 0;
    require(call, view->itemsize == size && has_format && is_aligned, "an array of the wrong type");
    require(call, *length == ANY_LENGTH || *length * size == view->len, "an array of the wrong length");
    *length = view->len / size;
    return call->failed ? NULL : view->buf;
}

/* The same for a length that is the product of three counts. */
static void *sized(Call *call, PyObject *object, Kind kind, Py_ssize_t a, Py_ssize_t b, Py_ssize_t c) {
    require(call, a >= 0 && b >= 0 && c >= 0 && (double)a * b * c < (double)MOST_ITEMS, "an impossible size");
    Py_ssize_t length = call->failed ? 0 : a * b * c;
    return array(call, object, kind, &length);
}

/* Requires each index to lie in [0, limit). As a size_t, a negative one is huge. */
static const intptr_t *indices_below(Call *call, const intptr_t *indices, size_t count, size_t limit) {
    int inside = 1;
    for (size_t i = 0; !call->failed && i < count; i++) inside &= (size_t)indices[i] < limit;
    require(call, inside, "an index out of range");
    return indices;
}

/* If all the arguments were sound, lets go of the GIL and returns true. */
static int begin(Call *call) {
    if (!call->failed) call->watch.thread = PyEval_SaveThread();
    return !call->failed;
}

/* Takes the GIL back and releases all that the call holds. Returns None, or NULL with an error set. */
static PyObject *finish(Call *call) {
    if (call->watch.thread) PyEval_RestoreThread(call->watch.thread);
    if (call->watch.stopped == NO_MEMORY) PyErr_NoMemory();
    /* Of the reasons to stop, only BAD_INDEX has set no error by this point. */
    require(call, call->watch.stopped == RUNNING, "an index out of range");
    for (Owned *owned = call->owned, *next; owned; owned = next) {
        next = owned->next;
        if (owned->view.obj) PyBuffer_Release(&owned->view);
        free(owned->memory);
        free(owned);
    }
    return call->failed ? NULL : Py_NewRef(Py_None);
}

/* Programs */

#define AS_OPERANDS(name, operands) operands,
#define AS_NAME(name, operands) " " #name
static const int OPERAND_COUNTS[] = {OPERATIONS(AS_OPERANDS)};

/* The numbers of an instruction from Python. The last four are slots. */
enum { FIELD_OP, FIELD_NUMBER, FIELD_OUT, FIELD_OPERANDS, FIELDS = FIELD_OPERANDS + 3 };

/* The offset of a slot in the memory, where the scalars come first and then the registers. */
static int32_t place_of(const Program *program, size_t slot) {
    const size_t scalars = slot < program->n_scalars ? slot : program->n_scalars;
    return (int32_t)(scalars * SCALAR + (slot - scalars) * BLOCK);
}

/* Checks instruction k, and turns its slots into places. One that runs on rows may write only to a register, and one
   that runs on scalars may touch only scalars. */
static void read_instruction(Call *call, Program *program, const intptr_t *fields, size_t k) {
    const size_t op = fields[FIELD_OP];
    const size_t number = fields[FIELD_NUMBER];
    const size_t out = fields[FIELD_OUT];
    const int on_rows = k >= program->scalar_end;
    const size_t slots = program->n_scalars + (on_rows ? program->n_registers : 0);
    if (!require(call, op < OPERATION_COUNT && number < MOST_SLOTS && out < slots, "a faulty instruction")) return;
    const int writes = op != OP_store && op != OP_step;
    const int is_in_place = on_rows ? (!writes || out >= program->n_scalars) : op < OP_load;
    require(call, is_in_place, "an instruction out of place");
    require(call, op != OP_load || number < program->n_columns, "a column out of range");
    require(call, op != OP_store || number < program->n_results, "a result out of range");
    Instruction *instruction = &program->code[k];
    *instruction = (Instruction){.op = (int32_t)op, .number = (int32_t)number, .out = place_of(program, out)};
    for (int i = 0; i < OPERAND_COUNTS[op]; i++) {
        const size_t slot = fields[FIELD_OPERANDS + i];
        if (!require(call, slot < slots, "a faulty operand")) return;
        instruction->in[i] = place_of(program, slot);
        instruction->varies[i] = slot >= program->n_scalars;
    }
}

/* Each solve must be closed by its own step, and hold no store. */
static void check_loops(Call *call, const Program *program) {
    size_t closings[MOST_NESTING];
    size_t depth = 0;
    for (size_t k = 0; k < program->end && !call->failed; k++) {
        const Instruction *instruction = &program->code[k];
        if (instruction->op == OP_solve && require(call, depth < MOST_NESTING, "equations nested too deeply"))
            closings[depth++] = k + instruction->number;
        if (instruction->op == OP_step) require(call, depth && closings[--depth] == k, "a faulty loop");
        if (instruction->op == OP_store) require(call, !depth, "a faulty loop");
    }
    require(call, !depth, "a faulty loop");
}

static void free_program(PyObject *capsule) {
    Program *program = PyCapsule_GetPointer(capsule, PROGRAM_NAME);
    free(program->code);
    free(program->constants);
    free(program);
}

static size_t program_size(Call *call, Py_ssize_t size) {
    require(call, size >= 0 && size < MOST_SLOTS, "too large a program");
    return size;
}

/* program(code, constants, ends, sizes) checks a program, and returns a copy of it in a capsule. */
static PyObject *py_program(PyObject *self, PyObject *arguments) {
    PyObject *code, *constants;
    Py_ssize_t quiet_end, scalar_end, end, n_parameters, n_scalars, n_registers, n_columns, n_results;
    if (!PyArg_ParseTuple(arguments, "OO(nnn)(nnnnn)", &code, &constants, &quiet_end, &scalar_end, &end, &n_parameters,
                          &n_scalars, &n_registers, &n_columns, &n_results))
        return NULL;
    Call call = {0};
    Py_ssize_t n_constants = ANY_LENGTH;
    const intptr_t *fields = sized(&call, code, INDICES, end, FIELDS, 1);
    const double *values = array(&call, constants, DOUBLES, &n_constants);
    const Program sizes = {
        .quiet_end = program_size(&call, quiet_end),
        .scalar_end = program_size(&call, scalar_end),
        .end = program_size(&call, end),
        .n_constants = n_constants,
        .n_parameters = program_size(&call, n_parameters),
        .n_scalars = program_size(&call, n_scalars),
        .n_registers = program_size(&call, n_registers),
        .n_columns = program_size(&call, n_columns),
        .n_results = program_size(&call, n_results),
    };
    require(&call, quiet_end <= scalar_end && scalar_end <= end, "a faulty program");
    require(&call, n_scalars > 0 && sizes.n_constants + sizes.n_parameters <= sizes.n_scalars, "a faulty program");
    Program *program = allocate(&call, 1, sizeof(Program));
    Instruction *instructions = allocate(&call, end, sizeof(Instruction));
    double *copied = allocate(&call, n_constants, sizeof(double));
    if (!call.failed) {
        *program = sizes;
        program->code = instructions;
        program->constants = memcpy(copied, values, n_constants * sizeof(double));
        for (size_t k = 0; k < program->end; k++) read_instruction(&call, program, fields + k * FIELDS, k);
        check_loops(&call, program);
    }
    PyObject *capsule = call.failed ? NULL : PyCapsule_New(program, PROGRAM_NAME, free_program);
    if (capsule) { /* it has taken over the memory, which `finish` must therefore not free */
        for (Owned *owned = call.owned; owned; owned = owned->next) owned->memory = NULL;
    }
    Py_XDECREF(finish(&call));
    return capsule;
}

static const Program *program_of(Call *call, PyObject *capsule) {
    const Program *program = call->failed ? NULL : PyCapsule_GetPointer(capsule, PROGRAM_NAME);
    require(call, program != NULL, "no program");
    return program;
}

/* Room for a program's slots, with its constants filled in. */
static double *memory_of(Call *call, const Program *program) {
    const size_t line = 8; /* doubles in a cache line, which a vector should not straddle */
    if (call->failed) return NULL;
    double *memory = allocate(call, program->n_scalars * SCALAR + program->n_registers * BLOCK + line, sizeof(double));
    if (!memory) return NULL;
    memory += line - (uintptr_t)memory / sizeof(double) % line;
    for (size_t i = 0; i < program->n_constants * SCALAR; i++) memory[i] = program->constants[i / SCALAR];
    return memory;
}

/* A column of `count` rows, from a tuple of its values and an index or None. `load` checks the index as it reads. */
static Column column_of(Call *call, PyObject *given, Py_ssize_t count) {
    Column column = {0};
    if (!require(call, PyTuple_Check(given) && PyTuple_GET_SIZE(given) == 2, "a faulty column")) return column;
    PyObject *index = PyTuple_GET_ITEM(given, 1);
    Py_ssize_t length = index == Py_None ? count : ANY_LENGTH;
    column.values = array(call, PyTuple_GET_ITEM(given, 0), DOUBLES, &length);
    column.length = length;
    if (index != Py_None) column.index = sized(call, index, INDICES, count, 1, 1);
    return column;
}

/* The rows, from a tuple of the columns, the offsets and the weights or None. */
static Rows rows_of(Call *call, PyObject *given, const Program *program) {
    Rows rows = {0};
    PyObject *columns, *offsets, *weights;
    if (call->failed || !require(call, PyTuple_Check(given), "no rows")) return rows;
    if (!require(call, PyArg_ParseTuple(given, "O!OO", &PyTuple_Type, &columns, &offsets, &weights), "")) return rows;
    Py_ssize_t length = ANY_LENGTH;
    rows.offsets = array(call, offsets, INDICES, &length);
    require(call, length > 0 && (size_t)PyTuple_GET_SIZE(columns) == program->n_columns, "the wrong columns");
    for (Py_ssize_t s = 0; !call->failed && s < length; s++)
        require(call, rows.offsets[s] >= (s ? rows.offsets[s - 1] : 0), "offsets out of order");
    if (call->failed) return rows;
    rows.samples = length - 1;
    const Py_ssize_t count = rows.offsets[rows.samples];
    if (weights != Py_None) rows.weights = sized(call, weights, DOUBLES, count, 1, 1);
    rows.columns = allocate(call, program->n_columns, sizeof(Column));
    for (size_t k = 0; !call->failed && k < program->n_columns; k++)
        rows.columns[k] = column_of(call, PyTuple_GET_ITEM(columns, k), count);
    return rows;
}

/* evaluate(program, rows, theta, samples, width, out, flags) runs each problem; see core/running.py.
   `out` gets sums as (problem, result) if `width` is negative, and else each row as (result, problem, row). */
static PyObject *py_evaluate(PyObject *self, PyObject *arguments) {
    PyObject *capsule, *given_rows, *given_theta, *given_samples, *given_out, *given_flags;
    Py_ssize_t width, problems = ANY_LENGTH;
    if (!PyArg_ParseTuple(arguments, "OOOOnOO", &capsule, &given_rows, &given_theta, &given_samples, &width, &given_out,
                          &given_flags))
        return NULL;
    Call call = {0};
    const int summed = width < 0;
    const Program *program = program_of(&call, capsule);
    if (!program) return finish(&call);
    const Rows rows = rows_of(&call, given_rows, program);
    const intptr_t *samples = array(&call, given_samples, INDICES, &problems);
    indices_below(&call, samples, problems, rows.samples);
    const double *theta = sized(&call, given_theta, DOUBLES, problems, program->n_parameters, 1);
    double *out = sized(&call, given_out, DOUBLES_OUT, program->n_results, problems, summed ? 1 : width);
    uint8_t *flags = given_flags == Py_None ? NULL : sized(&call, given_flags, FLAGS_OUT, problems, width, 1);
    for (Py_ssize_t k = 0; !call.failed && !summed && k < problems; k++)
        require(&call, rows.offsets[samples[k] + 1] - rows.offsets[samples[k]] <= width, "too little room");
    double *memory = memory_of(&call, program);
    if (begin(&call)) {
        for (Py_ssize_t k = 0; k < problems && !should_stop(&call.watch, program->scalar_end * SCALAR); k++) {
            Results results;
            if (summed) {
                results = (Results){.values = out + k * program->n_results, .summed = 1};
            } else {
                results = (Results){.values = out + k * width, .step = problems * width};
                if (flags) results.out_of_range = flags + k * width;
            }
            loops->run(program, memory, theta + k * program->n_parameters, &rows, samples[k], results, &call.watch);
        }
    }
    return finish(&call);
}

/* recur(program, rows, path) fills in `path`, which has one entry more than there are rows. Its first is given. */
static PyObject *py_recur(PyObject *self, PyObject *arguments) {
    PyObject *capsule, *given_rows, *given_path;
    if (!PyArg_ParseTuple(arguments, "OOO", &capsule, &given_rows, &given_path)) return NULL;
    Call call = {0};
    const Program *program = program_of(&call, capsule);
    if (!program) return finish(&call);
    const Rows rows = rows_of(&call, given_rows, program);
    require(&call, program->n_results == 1 && program->n_parameters == 0, "a program that is no step of a recursion");
    require(&call, rows.samples == 1 && rows.offsets[0] == 0 && rows.offsets[1] < MOST_POINTS, "other than one sample");
    double *path = sized(&call, given_path, DOUBLES_OUT, call.failed ? 0 : rows.offsets[1] + 1, 1, 1);
    double *memory = memory_of(&call, program);
    if (begin(&call)) recur(program, memory, &rows, path, &call.watch);
    return finish(&call);
}

/* Newton's method */

/* A term, from a tuple of its program, its rows and the positions of its parameters. */
static void read_term(Call *call, PyObject *given, const Search *search, Term *term) {
    PyObject *capsule, *rows, *positions;
    if (!require(call, PyTuple_Check(given) && PyArg_ParseTuple(given, "OOO", &capsule, &rows, &positions), "no term"))
        return;
    const Program *program = term->program = program_of(call, capsule);
    if (!program) return;
    term->rows = rows_of(call, rows, program);
    term->positions = sized(call, positions, INDICES, program->n_parameters, 1, 1);
    indices_below(call, term->positions, program->n_parameters, search->size);
    size_t count = 0;
    for (size_t k = 0; !call->failed && k < program->n_parameters; k++)
        if (isnan(search->held[term->positions[k]])) count++;
    require(call, program->n_parameters <= search->size && count <= search->free, "a term with too many parameters");
    require(call, program->n_results == (count + 1) * (count + 2) / 2, "a term without its derivatives");
    term->memory = memory_of(call, program);
}

/* maximise(terms, space, tolerance, steps, samples, z, heights, outcomes) climbs from each row of z, in place. */
static PyObject *py_maximise(PyObject *self, PyObject *arguments) {
    PyObject *terms, *axes, *mixing, *held, *lower, *upper, *given_samples, *given_z, *given_heights, *given_outcomes;
    Py_ssize_t steps, size = ANY_LENGTH, problems = ANY_LENGTH;
    Search search = {0};
    if (!PyArg_ParseTuple(arguments, "O!(OOOOO)dnOOOO", &PyTuple_Type, &terms, &axes, &mixing, &held, &lower, &upper,
                          &search.tolerance, &steps, &given_samples, &given_z, &given_heights, &given_outcomes))
        return NULL;
    Call call = {0};
    search.held = array(&call, held, DOUBLES, &size);
    for (Py_ssize_t k = 0; !call.failed && k < size; k++)
        if (isnan(search.held[k])) search.free++;
    require(&call, search.free > 0 && search.free <= MOST_FREE && steps >= 0, "too many or too few free parameters");
    search.size = size;
    search.steps = steps;
    search.axes = sized(&call, axes, DOUBLES, search.free, sizeof(Axis) / sizeof(double), 1);
    search.mixing = sized(&call, mixing, DOUBLES, search.free, search.free, 1);
    search.lower = sized(&call, lower, DOUBLES, search.free, 1, 1);
    search.upper = sized(&call, upper, DOUBLES, search.free, 1, 1);
    const intptr_t *samples = array(&call, given_samples, INDICES, &problems);
    double *z = sized(&call, given_z, DOUBLES_OUT, problems, search.free, 1);
    double *heights = sized(&call, given_heights, DOUBLES_OUT, problems, 1, 1);
    intptr_t *outcomes = sized(&call, given_outcomes, INDICES_OUT, problems, 1, 1);
    search.n_terms = PyTuple_GET_SIZE(terms);
    search.terms = allocate(&call, search.n_terms, sizeof(Term));
    for (size_t k = 0; !call.failed && k < search.n_terms; k++) {
        read_term(&call, PyTuple_GET_ITEM(terms, k), &search, &search.terms[k]);
        indices_below(&call, samples, problems, search.terms[k].rows.samples);
    }
    if (begin(&call))
        for (Py_ssize_t k = 0; k < problems && !call.watch.stopped; k++)
            outcomes[k] = maximise(&search, samples[k], z + k * search.free, heights + k, &call.watch);
    return finish(&call);
}

/* Counting */

/* An array of (coordinate, replicate, point) whose entries all lie in [0, levels). */
static const intptr_t *codes_of(Call *call, PyObject *given, Py_ssize_t dim, Py_ssize_t replicates, Py_ssize_t n,
                                Py_ssize_t levels) {
    require(call, dim > 0 && n < MOST_POINTS && levels > 0 && (double)dim * levels < MOST_POINTS, "an impossible size");
    const intptr_t *codes = sized(call, given, INDICES, dim, replicates, n);
    return indices_below(call, codes, call->failed ? 0 : dim * replicates * n, levels);
}

/* count_below(shape of codes, queries in a replicate, levels, codes, queries, counts) fills in `counts`. */
static PyObject *py_count_below(PyObject *self, PyObject *arguments) {
    PyObject *given_codes, *given_queries, *given_counts;
    Py_ssize_t dim, replicates, size, n, levels;
    if (!PyArg_ParseTuple(arguments, "(nnn)nnOOO", &dim, &replicates, &size, &n, &levels, &given_codes, &given_queries,
                          &given_counts))
        return NULL;
    Call call = {0};
    const intptr_t *codes = codes_of(&call, given_codes, dim, replicates, size, levels);
    const int same = given_queries == given_codes && n == size;
    const intptr_t *queries = same ? codes : codes_of(&call, given_queries, dim, replicates, n, levels);
    intptr_t *counts = sized(&call, given_counts, INDICES_OUT, replicates, n, 1);
    if (begin(&call)) {
        if (same && dim == 2) loops->count_pairs(replicates, n, levels, codes, counts, &call.watch);
        else loops->count_below(dim, replicates, size, n, levels, codes, queries, counts, &call.watch);
    }
    return finish(&call);
}

/* positions(rows, n, values, places) fills in `places`. */
static PyObject *py_positions(PyObject *self, PyObject *arguments) {
    PyObject *given_values, *given_places;
    Py_ssize_t rows, n;
    if (!PyArg_ParseTuple(arguments, "nnOO", &rows, &n, &given_values, &given_places)) return NULL;
    Call call = {0};
    require(&call, n > 0 && n < MOST_POINTS, "an impossible size");
    const double *values = sized(&call, given_values, DOUBLES, rows, n, 1);
    intptr_t *places = sized(&call, given_places, INDICES_OUT, rows, n, 1);
    if (begin(&call)) loops->positions(rows, n, values, places, &call.watch);
    return finish(&call);
}

/* minimum_products(shape of x, x, totals) fills in one total for each replicate. */
static PyObject *py_minimum_products(PyObject *self, PyObject *arguments) {
    PyObject *given_x, *given_totals;
    Py_ssize_t dim, replicates, n;
    if (!PyArg_ParseTuple(arguments, "(nnn)OO", &dim, &replicates, &n, &given_x, &given_totals)) return NULL;
    Call call = {0};
    require(&call, dim > 0, "an impossible size");
    const double *x = sized(&call, given_x, DOUBLES, dim, replicates, n);
    double *totals = sized(&call, given_totals, DOUBLES_OUT, replicates, 1, 1);
    if (begin(&call)) loops->minimum_products(dim, replicates, n, x, totals, &call.watch);
    return finish(&call);
}

/* The module */

/* choose_vectors(most) takes the processor's widest vectors of at most so many doubles, and returns their name. */
static PyObject *py_choose_vectors(PyObject *self, PyObject *most) {
    const long width = PyLong_AsLong(most);
    if (PyErr_Occurred()) return NULL;
    loops = &baseline_loops;
#ifdef __x86_64__
    if (width >= 4 && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
        const int has_avx512 = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq");
        loops = width >= 8 && has_avx512 ? &avx512_loops : &avx2_loops;
    }
#endif
    return PyUnicode_FromString(loops->name);
}

static PyMethodDef METHODS[] = {
    {"program", py_program, METH_VARARGS, NULL},
    {"evaluate", py_evaluate, METH_VARARGS, NULL},
    {"maximise", py_maximise, METH_VARARGS, NULL},
    {"recur", py_recur, METH_VARARGS, NULL},
    {"count_below", py_count_below, METH_VARARGS, NULL},
    {"positions", py_positions, METH_VARARGS, NULL},
    {"minimum_products", py_minimum_products, METH_VARARGS, NULL},
    {"choose_vectors", py_choose_vectors, METH_O, NULL},
    {NULL, NULL, 0, NULL},
};
static struct PyModuleDef MODULE = {PyModuleDef_HEAD_INIT, "_compiled", NULL, -1, METHODS, NULL, NULL, NULL, NULL};

PyMODINIT_FUNC PyInit__compiled(void) {
    PyObject *module = PyModule_Create(&MODULE);
    if (module && (PyModule_AddStringConstant(module, "OPERATIONS", OPERATIONS(AS_NAME)) ||
                   PyModule_AddStringConstant(module, "SOURCES", SOURCE_DIGEST) ||
                   PyModule_AddIntMacro(module, MOST_FREE)))
        Py_CLEAR(module);
    return module;
}
