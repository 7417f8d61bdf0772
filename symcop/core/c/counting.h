/* Ranks, the empirical copula and pair sums. copulas/counting.py and gof/pair_sums.py have them in NumPy. */
#include <stdlib.h>

#define CACHE_LINE 64

/* Sets of points are bits. For each level, `table` gets the points at or below it, in `words` words. */
INLINE void fill_sets(uint64_t *restrict table, size_t levels, const intptr_t *codes, size_t count, const int words) {
    memset(table, 0, levels * words * sizeof(uint64_t));
    for (size_t i = 0; i < count; i++) table[codes[i] * words + i / 64] |= (uint64_t)1 << (i % 64);
    for (int w = 0; w < words; w += WIDTH) {
        Mask below = {0};
        for (size_t level = 0; level < levels; level++) {
            Mask *own = (Mask *)(table + level * words + w);
            *own = below |= *own;
        }
    }
}

INLINE int size_of_common_part(const uint64_t *tables, size_t dim, size_t levels, const intptr_t *query, size_t step,
                               const int words) {
    Mask common[8 / WIDTH];
    for (int w = 0; w < words / WIDTH; w++) common[w] = ((const Mask *)(tables + *query * words))[w];
    for (size_t j = 1; j < dim; j++)
        for (int w = 0; w < words / WIDTH; w++)
            common[w] &= ((const Mask *)(tables + (j * levels + query[j * step]) * words))[w];
    int members = 0;
    for (int w = 0; w < words; w++) members += __builtin_popcountll(common[w / WIDTH][w % WIDTH]);
    return members;
}

INLINE void count_in_words(size_t dim, size_t replicates, size_t size, size_t n, size_t levels, const intptr_t *codes,
                           const intptr_t *queries, intptr_t *counts, Watch *watch, const int words) {
    char *room = malloc(dim * levels * words * sizeof(uint64_t) + CACHE_LINE);
    if (!room) {
        watch->stopped = NO_MEMORY;
        return;
    }
    uint64_t *tables = (uint64_t *)(room + CACHE_LINE - (uintptr_t)room % CACHE_LINE);
    const size_t members = 64 * words;
    memset(counts, 0, replicates * n * sizeof(intptr_t));
    for (size_t b = 0; b < replicates; b++) {
        for (size_t first = 0; first < size && !should_stop(watch, 8 * dim * (n + levels)); first += members) {
            const size_t count = size - first < members ? size - first : members;
            for (size_t j = 0; j < dim; j++)
                fill_sets(tables + j * levels * words, levels, codes + (j * replicates + b) * size + first, count, words);
            for (size_t i = b * n; i < (b + 1) * n; i++)
                counts[i] += size_of_common_part(tables, dim, levels, queries + i, replicates * n, words);
        }
    }
    free(room);
}

/* For each query, how many of the `size` points are at or below it in every coordinate. */
static void count_below(size_t dim, size_t replicates, size_t size, size_t n, size_t levels, const intptr_t *codes,
                        const intptr_t *queries, intptr_t *counts, Watch *watch) {
    if (size <= 256) count_in_words(dim, replicates, size, n, levels, codes, queries, counts, watch, 4);
    else count_in_words(dim, replicates, size, n, levels, codes, queries, counts, watch, 8);
}

/* Gives each point a place in the order of its code; ends[c] becomes the first place beyond the code c. */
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

/* The same for the points themselves in two dimensions, in O(n log n). They enter in the order of the first
   coordinate, as bits in the order of the second; a binary tree over the words holds their counts. */
static void count_pairs(size_t replicates, size_t n, size_t levels, const intptr_t *codes, intptr_t *counts,
                        Watch *watch) {
    size_t words = 1;
    while (64 * words <= n) words *= 2;
    uint64_t *bits = malloc(words * sizeof(uint64_t));
    uint32_t *room = malloc((2 * words + 2 * levels + 2 * n) * sizeof(uint32_t));
    if (!bits || !room) watch->stopped = NO_MEMORY;
    for (size_t b = 0; b < replicates && !should_stop(watch, 40 * n); b++) {
        uint32_t *tree = room, *first_ends = tree + 2 * words, *second_ends = first_ends + levels;
        uint32_t *places = second_ends + levels, *order = places + n;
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
                bits[place / 64] |= (uint64_t)1 << (place % 64);
                for (size_t node = words + place / 64; node > 1; node /= 2) tree[node]++;
            }
            const uint32_t end = second_ends[second[point]];
            uint32_t count = __builtin_popcountll(bits[end / 64] & (((uint64_t)1 << (end % 64)) - 1));
            for (size_t node = words + end / 64; node > 1; node /= 2) count += (node & 1) * tree[node ^ 1];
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
    const int order = (a->value > b->value) - (a->value < b->value) + (a->value != a->value) - (b->value != b->value);
    return order ? order : (a->number > b->number) - (a->number < b->number);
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

/* Increasing in x and nearly its logarithm, for numbers of one sign. */
INLINE int32_t leading_bits(double x) {
    int64_t bits;
    memcpy(&bits, &x, sizeof bits);
    return (int32_t)(bits >> 32) ^ (int32_t)(bits >> 63 & INT32_MAX);
}

/* Buckets of even width: in x, or in log |x| if the values have one sign and crowd towards 0. */
static int assign_buckets(size_t n, const double *x, size_t count, int32_t *buckets) {
    Vector lows = all(x[n - 1]), highs = lows, sums = all(0);
    for (size_t i = 0; i < n; i += WIDTH) {
        const Vector own = *(const Vector *)(x + (i + WIDTH < n ? i : n - WIDTH));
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
    if ((low > 0 && mean < high / 3) || (high < 0 && mean > low / 3)) {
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
    const size_t count = 2 * n;
    const size_t margin = CROWDED + WIDTH;
    double *padded = malloc((n + 2 * margin) * sizeof(double));
    int32_t *room = malloc((count + 2 * n) * sizeof(int32_t));
    if (!padded || !room) watch->stopped = NO_MEMORY;
    for (size_t row = 0; row < rows && !should_stop(watch, 20 * n); row++, values += n, places += n) {
        int32_t *starts = room, *buckets = starts + count, *numbers = buckets + n;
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

/* The sum over i and k of the product over j of min(x_ji, x_jk). One triangle is counted twice. */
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
