/* The same loops for x86 processors with AVX2. module.c takes them only where the processor has it. */
#include "core.h"

#ifdef __x86_64__
#include <fenv.h>
#include <immintrin.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2,fma,popcnt"))), apply_to = function)
#else
#pragma GCC target("avx2,fma,popcnt")
#endif

#define WIDTH 4
#include "vectors.h"

#include "counting.h"
#include "machine.h"

#ifdef __clang__
#pragma clang attribute pop
#endif

const Loops avx2_loops = {"AVX2", run, count_below, count_pairs, positions, minimum_products};
const Loops avx512_loops = {"AVX-512", avx512_run, count_below, count_pairs, positions, minimum_products};
#endif
