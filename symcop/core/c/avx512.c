/* Programs on x86 processors with AVX-512. The counting loops gain nothing from it, and come from avx2.c. */
#include "core.h"

#ifdef __x86_64__
#include <fenv.h>
#include <immintrin.h>
#include <math.h>
#include <string.h>

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx512f,avx512dq,fma"))), apply_to = function)
#else
#pragma GCC target("avx512f,avx512dq,fma")
#endif

#define WIDTH 8
#include "vectors.h"

#include "machine.h"

void avx512_run(const Program *program, double *memory, const double *theta, const Rows *rows, size_t sample,
                Results results, Watch *watch) {
    run(program, memory, theta, rows, sample, results, watch);
}

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
