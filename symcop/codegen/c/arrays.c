/* From the caller's arrays to blocks, and the verdict on each point. */

typedef void OnBlocks(const Copula *, const Block *, Block *);

enum { CDF, LOGPDF, ROSENBLATT, INVERSE_ROSENBLATT, KENDALL };
static OnBlocks *const FUNCTIONS[] = {cdf, logpdf, rosenblatt, inverse_rosenblatt, kendall};

/* Below, trusted[i] is 1 until there is a reason to doubt point i, and then 0. As a double, it vectorises. */

/* Copies `count` values of one coordinate, `step` apart, into a block. Spare places get 0.5, and so does a value
   outside (0, 1), whose point is doubted. */
static void gather(const double *x, size_t count, size_t step, Block *column, double *trusted) {
    for (size_t i = 0; i < count; i++) column->v[i] = x[i * step];
    for (size_t i = count; i < BLOCK; i++) column->v[i] = 0.5;
    EACH(i) {
        int inside = (column->v[i] > 0) & (column->v[i] < 1);
        trusted[i] = inside ? trusted[i] : 0;
        column->v[i] = inside ? column->v[i] : 0.5;
    }
}

/* Doubts each result whose error is too large. A probability that has rounded to just above 1 becomes 1. */
static void judge(Block *result, int is_log, double tolerance, double *trusted) {
    const double highest = is_log ? INFINITY : 1 + tolerance;
    EACH(i) {
        double v = result->v[i];
        double at_least_one = fabs(v) > 1 ? fabs(v) : 1;
        double scale = is_log ? at_least_one : v;
        int within = (result->e[i] <= tolerance * scale) & (result->e[i] < INFINITY) & (v < highest);
        trusted[i] = within ? trusted[i] : 0;
        result->v[i] = !is_log & (v > 1) ? 1 : v;
    }
}

long NAME_evaluate(int function, const double *theta, int dim, size_t n, const double *x, size_t row_step,
                   size_t column_step, double tolerance, double *out, unsigned char *ok) {
    if (function < CDF || function > KENDALL || dim < 2 || dim > MOST_DIM) return -1;
    const int inputs = function == KENDALL ? 1 : dim;
    const int outputs = function == ROSENBLATT || function == INVERSE_ROSENBLATT ? dim : 1;
    const size_t out_step = outputs > 1 ? row_step : 1;

    Copula copula;
    Block *given = malloc(2 * (size_t)dim * sizeof(Block)); /* its second half is for the results */
    if (!set_up(&copula, dim, theta) || !given) {
        tear_down(&copula);
        free(given);
        return -1;
    }
    Block *results = given + dim;

    long doubtful = 0;
    for (size_t first = 0; first < n; first += BLOCK) {
        const size_t count = n - first < BLOCK ? n - first : BLOCK;
        double trusted[BLOCK];
        EACH(i) trusted[i] = 1;
        for (int j = 0; j < inputs; j++) {
            gather(x + first * row_step + j * column_step, count, row_step, &given[j], trusted);
        }
        FUNCTIONS[function](&copula, given, results);
        for (int j = 0; j < outputs; j++) {
            judge(&results[j], function == LOGPDF, tolerance, trusted);
            for (size_t i = 0; i < count; i++) out[(first + i) * out_step + j * column_step] = results[j].v[i];
        }
        for (size_t i = 0; i < count; i++) {
            ok[first + i] = trusted[i] > 0;
            if (!ok[first + i]) doubtful++;
        }
    }
    tear_down(&copula);
    free(given);
    return doubtful;
}

/* The plain functions of the interface, whose points lie one after another with `width` numbers each. */
#define BY_ROWS(name, function, width) \
    long name(const double *theta, int dim, size_t n, const double *x, double *out, unsigned char *ok) { \
        return NAME_evaluate(function, theta, dim, n, x, width, 1, NAME_TOLERANCE, out, ok); \
    }
BY_ROWS(NAME_cdf, CDF, dim)
BY_ROWS(NAME_logpdf, LOGPDF, dim)
BY_ROWS(NAME_rosenblatt, ROSENBLATT, dim)
BY_ROWS(NAME_inverse_rosenblatt, INVERSE_ROSENBLATT, dim)
BY_ROWS(NAME_kendall_cdf, KENDALL, 1)
