/* From the caller's arrays to blocks, and the verdict on each point. */

typedef void OnBlocks(const Copula *, const Block *, Block *);

static OnBlocks *const FUNCTIONS[] = {cdf, logpdf, rosenblatt, inverse_rosenblatt, kendall};

/* A point off the open cube is computed at the centre, and flagged. */
static void gather(const double *x, size_t count, size_t step, Block *column, double *held) {
    for (size_t i = 0; i < count; i++) column->v[i] = x[i * step];
    for (size_t i = count; i < BLOCK; i++) column->v[i] = 0.5;
    EACH(i) {
        int inside = (column->v[i] > 0) & (column->v[i] < 1);
        held[i] = inside ? held[i] : 0;
        column->v[i] = inside ? column->v[i] : 0.5;
    }
}

static void judge(Block *result, int is_log, double tolerance, double *held) {
    EACH(i) {
        double v = result->v[i], scale = is_log ? (fabs(v) > 1 ? fabs(v) : 1) : v;
        int within = (result->e[i] <= tolerance * scale) & (result->e[i] < INFINITY) & (v < (is_log ? INFINITY : 1 + tolerance));
        held[i] = within ? held[i] : 0;
        result->v[i] = !is_log & (v > 1) ? 1 : v;
    }
}

long NAME_evaluate(int function, const double *theta, int dim, size_t n, const double *x, size_t row_step,
                   size_t column_step, double tolerance, double *out, unsigned char *ok) {
    if (function < 0 || function > 4 || dim < 2 || dim > MOST_DIM) return -1;
    const int inputs = function == 4 ? 1 : dim, outputs = function == 2 || function == 3 ? dim : 1;
    const size_t out_step = outputs > 1 ? row_step : 1;
    Copula copula;
    Block *blocks = malloc(2 * (size_t)dim * sizeof(Block));
    long doubtful = set_up(&copula, dim, theta) && blocks ? 0 : -1;
    for (size_t first = 0; first < n && doubtful >= 0; first += BLOCK) {
        const size_t count = n - first < BLOCK ? n - first : BLOCK;
        double held[BLOCK];
        EACH(i) held[i] = 1;
        for (int j = 0; j < inputs; j++) gather(x + first * row_step + j * column_step, count, row_step, &blocks[j], held);
        FUNCTIONS[function](&copula, blocks, blocks + dim);
        for (int j = 0; j < outputs; j++) {
            judge(&blocks[dim + j], function == 1, tolerance, held);
            for (size_t i = 0; i < count; i++) out[(first + i) * out_step + j * column_step] = blocks[dim + j].v[i];
        }
        for (size_t i = 0; i < count; i++) doubtful += !(ok[first + i] = held[i] > 0);
    }
    tear_down(&copula);
    free(blocks);
    return doubtful;
}

#define BY_ROWS(name, function, width) \
    long name(const double *theta, int dim, size_t n, const double *x, double *out, unsigned char *ok) { \
        return NAME_evaluate(function, theta, dim, n, x, width, 1, NAME_TOLERANCE, out, ok); \
    }
BY_ROWS(NAME_cdf, 0, dim)
BY_ROWS(NAME_logpdf, 1, dim)
BY_ROWS(NAME_rosenblatt, 2, dim)
BY_ROWS(NAME_inverse_rosenblatt, 3, dim)
BY_ROWS(NAME_kendall_cdf, 4, 1)
