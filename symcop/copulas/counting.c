/* `count_below` of counting.py, with the same bit sets and so the same counts. */

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

/* A set of 512 points, in the vector type of GCC and Clang. */
#define WORDS 4
typedef uint64_t Half __attribute__((vector_size(8 * WORDS), aligned(8)));
typedef struct { Half low, high; } Set;
#define MEMBERS (128 * WORDS)

/* For each level, the points at or below it. */
static void fill(Set *restrict table, size_t levels, const intptr_t *codes, size_t count) {
    Set below = {{0}, {0}};
    memset(table, 0, levels * sizeof(Set));
    for (size_t i = 0; i < count; i++) ((unsigned char *)(table + codes[i]))[i / 8] |= 1 << (i % 8);
    for (size_t level = 0; level < levels; level++) {
        table[level].low = below.low |= table[level].low;
        table[level].high = below.high |= table[level].high;
    }
}

static int size_of_common_part(const Set *tables, size_t dim, size_t levels, const intptr_t *query, size_t step) {
    Half low = tables[*query].low, high = tables[*query].high;
    int members = 0;
    for (size_t j = 1; j < dim; j++) {
        const Set *own = tables + j * levels + query[j * step];
        low &= own->low;
        high &= own->high;
    }
#pragma GCC unroll 4
    for (int w = 0; w < WORDS; w++) members += __builtin_popcountll(low[w]) + __builtin_popcountll(high[w]);
    return members;
}

/* Arrays are laid out as (coordinate, replicate, point). `counts` starts at 0. Returns 1 if memory ran out. */
int count_below(size_t dim, size_t replicates, size_t size, size_t n, size_t levels, const intptr_t *codes,
                const intptr_t *queries, intptr_t *counts) {
    char *room = malloc((dim * levels + 1) * sizeof(Set));
    if (!room) return 1;
    Set *tables = (Set *)(room + sizeof(Set) - (uintptr_t)room % sizeof(Set)); /* each in one cache line */
    for (size_t b = 0; b < replicates; b++) {
        for (size_t first = 0; first < size; first += MEMBERS) {
            size_t count = size - first < MEMBERS ? size - first : MEMBERS;
            for (size_t j = 0; j < dim; j++)
                fill(tables + j * levels, levels, codes + (j * replicates + b) * size + first, count);
            for (size_t i = b * n; i < (b + 1) * n; i++)
                counts[i] += size_of_common_part(tables, dim, levels, queries + i, replicates * n);
        }
    }
    free(room);
    return 0;
}
