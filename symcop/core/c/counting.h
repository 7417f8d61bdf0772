/* Ranks, the empirical copula and pair sums. copulas/counting.py and gof/pair_sums.py have them in NumPy. */
#include <stdlib.h>

#define CACHE_LINE 64 /* bytes */
#define WORD 64       /* bits, each of which stands for one point */
#define FEW_WORDS 4
#define MOST_WORDS 8  /* a set then fills one cache line; more points are counted in several passes */

/* Rough operations for each item, which set only how often the loops look for Ctrl-C. */
#define WORK_FOR_SET 8
#define WORK_FOR_PAIR 40
#define WORK_FOR_RANK 20

/* Sets of points are bits. For each level, `table` gets the points at or below it, in `words` words. */
INLINE void fill_sets(uint64_t *restrict table, size_t levels, const intptr_t *codes, size_t count, const int words) {
    memset(table, 0, levels * words * sizeof(uint64_t));
    for (size_t i = 0; i < count; i++) table[codes[i] * words + i / WORD] |= (uint64_t)1 << (i % WORD);
    for (int w = 0; w < words; w += WIDTH) {
        Mask below = {0};
        for (size_t level = 0; level < levels; level++) {
            Mask *own = (Mask *)(table + level * words + w);
            *own = below |= *own;
        }
    }
}

/* How many points are in the query's set of every coordinate. Its codes lie `step` apart. */
INLINE int size_of_common_part(const uint64_t *tables, size_t dim, size_t levels, const intptr_t *query, size_t step,
                               const int words) {
    Mask common[MOST_WORDS / WIDTH];
    for (int w = 0; w < words / WIDTH; w++) common[w] = ((const Mask *)(tables + *query * words))[w];
    for (size_t j = 1; j < dim; j++)
        for (int w = 0; w < words / WIDTH; w++)
            common[w] &= ((const Mask *)(tables + (j * levels + query[j * step]) * words))[w];
    int members = 0;
    for (int w = 0; w < words; w++) members += __builtin_popcountll(common[w / WIDTH][w % WIDTH]);
    return members;
}

/* `count_below` with sets of so many words. It is inlined, so that the compiler knows their number. */
INLINE void count_in_words(size_t dim, size_t replicates, size_t size, size_t n, size_t levels, const intptr_t *codes,
                           const intptr_t *queries, intptr_t *counts, Watch *watch, const int words) {
    char *room = malloc(dim * levels * words * sizeof(uint64_t) + CACHE_LINE);
    if (!room) {
        watch->stopped = NO_MEMORY;
        return;
    }
    uint64_t *tables = (uint64_t *)(room + CACHE_LINE - (uintptr_t)room % CACHE_LINE);
    const size_t members = WORD * words;
    memset(counts, 0, replicates * n * sizeof(intptr_t));
    for (size_t b = 0; b < replicates; b++) {
        for (size_t first = 0; first < size && !should_stop(watch, WORK_FOR_SET * dim * (n + levels));
             first += members) {
            const size_t count = size - first < members ? size - first : members;
            for (size_t j = 0; j < dim; j++) {
                const intptr_t *own_codes = codes + (j * replicates + b) * size + first;
                fill_sets(tables + j * levels * words, levels, own_codes, count, words);
            }
            for (size_t i = b * n; i < (b + 1) * n; i++)
                counts[i] += size_of_common_part(tables, dim, levels, queries + i, replicates * n, words);
        }
    }
    free(room);
}

/* For each of the `n` queries, how many of the `size` points are at or below it in every coordinate. */
static void count_below(size_t dim, size_t replicates, size_t size, size_t n, size_t levels, const intptr_t *codes,
                        const intptr_t *queries, intptr_t *counts, Watch *watch) {
    if (size <= FEW_WORDS * WORD) {
        count_in_words(dim, replicates, size, n, levels, codes, queries, counts, watch, FEW_WORDS);
    } else {
        count_in_words(dim, replicates, size, n, levels, codes, queries, counts, watch, MOST_WORDS);
    }
}

/* A counting sort. It gives each point its place in the order of the codes, and ends[c] the first place beyond c. */
static void places_by_code(const intptr_t *codes, size_t n, size_t levels, uint32_t *ends, uint32_t *places) {
    memset(ends, 0, levels * sizeof(uint32_t));
    for (size_t i = 0; i < n; i++) ends[codes[i]]++;
    uint32_t before = 0;
    for (size_t level = 0; level < levels; level++) {
        const uint32_t own = ends[level];
        ends[level] = before;
        before += own;
    }
    for (size_t i = 0; i < n; i++) places[i] = ends[codes[i]]++;
}

/* `count_below` in O(n log n), where there are two coordinates and the queries are the points themselves.

   The points enter a set in the order of their first coordinate. Each is a bit, at its place in the order of the
   second. A point's count is then the number of bits up to its own second code. A binary tree, whose leaves are the
   words, holds the number of bits under each node. Node k has the children 2k and 2k + 1. */
static void count_pairs(size_t replicates, size_t n, size_t levels, const intptr_t *codes, intptr_t *counts,
                        Watch *watch) {
    size_t words = 1;
    while (WORD * words <= n) words *= 2;
    uint64_t *bits = malloc(words * sizeof(uint64_t));
    uint32_t *room = malloc((2 * words + 2 * levels + 2 * n) * sizeof(uint32_t));
    if (!bits || !room) watch->stopped = NO_MEMORY;
    for (size_t b = 0; b < replicates && !should_stop(watch, WORK_FOR_PAIR * n); b++) {
        uint32_t *tree = room;
        uint32_t *first_ends = tree + 2 * words;
        uint32_t *second_ends = first_ends + levels;
        uint32_t *places = second_ends + levels;
        uint32_t *order = places + n;
        const intptr_t *first = codes + b * n, *second = codes + (replicates + b) * n;
        places_by_code(first, n, levels, first_ends, places);
        for (size_t i = 0; i < n; i++) order[places[i]] = (uint32_t)i;
        places_by_code(second, n, levels, second_ends, places);
        memset(bits, 0, words * sizeof(uint64_t));
        memset(tree, 0, 2 * words * sizeof(uint32_t));
        for (size_t asked = 0, entered = 0; asked < n; asked++) {
            const uint32_t point = order[asked];
            for (; entered < first_ends[first[point]]; entered++) {
                const uint32_t place = places[order[entered]];
                bits[place / WORD] |= (uint64_t)1 << (place % WORD);
                for (size_t node = words + place / WORD; node > 1; node /= 2) tree[node]++;
            }
            const uint32_t end = second_ends[second[point]];
            uint32_t count = __builtin_popcountll(bits[end / WORD] & (((uint64_t)1 << (end % WORD)) - 1));
            /* On the way up, each right child adds its left sibling. A branch here could not be predicted. */
            for (size_t node = words + end / WORD; node > 1; node /= 2) count += (node & 1) * tree[node ^ 1];
            counts[b * n + point] = count;
        }
    }
    free(bits);
    free(room);
}

#define CROWDED 48 /* values in one bucket, beyond which a general sort is quicker */
typedef struct { double value; size_t number; } Numbered;

/* NaN goes last, and equal values keep their order. */
static int by_value(const void *first, const void *second) {
    const Numbered *a = first, *b = second;
    const int a_is_nan = isnan(a->value), b_is_nan = isnan(b->value);
    if (a->value < b->value || (b_is_nan && !a_is_nan)) return -1;
    if (a->value > b->value || (a_is_nan && !b_is_nan)) return 1;
    if (a->number == b->number) return 0;
    return a->number < b->number ? -1 : 1;
}

static void positions_by_sorting(size_t n, const double *x, intptr_t *places, Watch *watch) {
    Numbered *items = malloc(n * sizeof(Numbered));
    if (!items) {
        watch->stopped = NO_MEMORY;
        return;
    }
    for (size_t i = 0; i < n; i++) items[i] = (Numbered){x[i], i};
    qsort(items, n, sizeof(Numbered), by_value);
    for (size_t i = 0; i < n; i++) places[items[i].number] = (intptr_t)i;
    free(items);
}

/* The top half of a double's bits, as an integer that increases with x. For one sign it is nearly linear in log |x|. */
INLINE int32_t leading_bits(double x) {
    int64_t bits;
    memcpy(&bits, &x, sizeof bits);
    return (int32_t)(bits >> 32) ^ (int32_t)(bits >> 63 & INT32_MAX);
}

/* Buckets of even width: in x, or in log |x| if the values have one sign and crowd towards 0.
   Returns 0 if there can be none, because the values are all equal or some are not finite. */
static int assign_buckets(size_t n, const double *x, size_t count, int32_t *buckets) {
    Vector lows = all(x[n - 1]), highs = lows, sums = all(0);
    for (size_t i = 0; i < n; i += WIDTH) {
        const size_t start = i + WIDTH < n ? i : n - WIDTH; /* the last vector overlaps the one before it */
        const Vector own = *(const Vector *)(x + start);
        lows = least(lows, own);
        highs = most(highs, own);
        sums += own;
    }
    double low = lows[0], high = highs[0];
    for (int i = 1; i < WIDTH; i++) {
        low = lows[i] < low ? lows[i] : low;
        high = highs[i] > high ? highs[i] : high;
    }
    const double mean = total_of(sums) / n;
    const double scale = (count - 1) / (high - low);
    if (!isfinite(mean) || !isfinite(scale) || !(scale > 0)) return 0;
    const int crowds_zero = (low > 0 && mean < high / 3) || (high < 0 && mean > low / 3); /* even values give 1/2 */
    if (crowds_zero) {
        const int32_t first = leading_bits(low);
        const double log_scale = (count - 1) / (leading_bits(high) - first + 1.0);
        for (size_t i = 0; i < n; i++) buckets[i] = (int32_t)((leading_bits(x[i]) - first) * log_scale);
    } else {
        for (size_t i = 0; i < n; i++) buckets[i] = (int32_t)((x[i] - low) * scale);
    }
    return 1;
}

/* The place of each value in its sorted row. A counting sort puts it near that place, and comparisons with as many
   neighbours as share a bucket do the rest, with no branch that depends on the values. */
static void positions(size_t rows, size_t n, const double *values, intptr_t *places, Watch *watch) {
    const size_t count = 2 * n;            /* of buckets */
    const size_t margin = CROWDED + WIDTH; /* of infinities on each side, so that every value has its neighbours */
    double *padded = malloc((n + 2 * margin) * sizeof(double));
    int32_t *room = malloc((count + 2 * n) * sizeof(int32_t));
    if (!padded || !room) watch->stopped = NO_MEMORY;
    for (size_t row = 0; row < rows && !should_stop(watch, WORK_FOR_RANK * n); row++, values += n, places += n) {
        int32_t *starts = room;
        int32_t *buckets = starts + count;
        int32_t *numbers = buckets + n;

        /* Count the values in each bucket. A row that has no buckets counts as crowded. */
        int32_t fullest = CROWDED + 1;
        if (n >= WIDTH && assign_buckets(n, values, count, buckets)) {
            memset(starts, 0, count * sizeof(int32_t));
            for (size_t i = 0; i < n; i++) starts[buckets[i]]++;
            fullest = 0;
            for (size_t k = 0; k < count; k++) fullest = starts[k] > fullest ? starts[k] : fullest;
        }
        if (fullest > CROWDED) {
            positions_by_sorting(n, values, places, watch);
            continue;
        }

        /* Put the values in the order of their buckets. */
        int32_t before = 0;
        for (size_t k = 0; k < count; k++) {
            const int32_t own = starts[k];
            starts[k] = before;
            before += own;
        }
        double *near = padded + margin;
        for (size_t i = 0; i < margin; i++) {
            padded[i] = -INFINITY;
            near[n + i] = INFINITY;
        }
        for (size_t i = 0; i < n; i++) {
            const int32_t place = starts[buckets[i]]++;
            near[place] = values[i];
            numbers[place] = (int32_t)i;
        }

        /* A value moves down for each larger one before it, and up for each smaller one after it. True is -1. */
        for (size_t i = 0; i < n; i += WIDTH) {
            const Vector own = *(Vector *)(near + i);
            Mask shift = {0};
            for (int32_t k = 1; k < fullest; k++)
                shift += (Mask)(*(Vector *)(near + i - k) > own) - (Mask)(*(Vector *)(near + i + k) < own);
            for (size_t k = 0; k < WIDTH && i + k < n; k++) places[numbers[i + k]] = (intptr_t)(i + k) + shift[k];
        }
    }
    free(padded);
    free(room);
}

/* For each replicate, the sum over all points i and k of the product over the coordinates j of min(x_ji, x_jk).
   Only k <= i is computed, two vectors at a time and then singly, and k < i counts twice. */
static void minimum_products(size_t dim, size_t replicates, size_t n, const double *x, double *totals, Watch *watch) {
    const size_t step = replicates * n;
    for (size_t b = 0; b < replicates; b++, x += n) {
        totals[b] = 0;
        for (size_t i = 0; i < n && !should_stop(watch, i * dim); i++) {
            Vector total = all(0);
            size_t k = 0;
            for (; k + 2 * WIDTH <= i; k += 2 * WIDTH) {
                Vector first = all(1), second = all(1);
                for (size_t j = 0; j < dim; j++) {
                    const Vector own = all(x[j * step + i]);
                    first *= least(*(const Vector *)(x + j * step + k), own);
                    second *= least(*(const Vector *)(x + j * step + k + WIDTH), own);
                }
                total += first + second;
            }
            double rest = 0;
            for (; k <= i; k++) {
                double product = k < i ? 2 : 1;
                for (size_t j = 0; j < dim; j++) {
                    const double own = x[j * step + i], other = x[j * step + k];
                    product *= own < other ? own : other;
                }
                rest += product;
            }
            totals[b] += 2 * total_of(total) + rest;
        }
    }
}
