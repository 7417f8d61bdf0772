/* A number that each row hands on to the next. core/recursion.py finds the same path in NumPy. */
#include <math.h>

#include "core.h"

/* The program's one result at row t becomes path[t + 1]. One of its columns is the path itself, so the next row reads
   what this one wrote. From the first result that is not finite, the rest of the path is NaN. */
void recur(const Program *program, double *memory, const Rows *rows, double *path, Watch *watch) {
    const intptr_t end = rows->offsets[rows->samples];
    intptr_t bounds[2];
    const Rows one_row = {.columns = rows->columns, .offsets = bounds, .samples = 1};
    intptr_t row = 0;
    for (; row < end && !watch->stopped; row++) {
        bounds[0] = row;
        bounds[1] = row + 1;
        const Results next_state = {.values = path + row + 1, .step = 1};
        loops->run(program, memory, NULL, &one_row, 0, next_state, watch);
        if (!isfinite(path[row + 1])) break;
    }
    for (; row < end; row++) path[row + 1] = NAN;
}
