/* An Archimedean copula on blocks, with t_j = phi(u_j), S_j = t_1 + ... + t_j and D_k = (-1)^k psi^(k). */

#define MOST_DIM 128
#define ROWS (STEPS + PIECES)
#define IS_POLYNOMIAL (PIECES == 1 && STEPS <= 2)

typedef struct {
    Constants k;
    int dim;
    double safe, end;   /* psi's formula holds below `safe`, and psi is 0 above `end` */
    Ball *coefficients; /* row n: D_(n+1) = P * sum over j of c[n][j] X0^(n-j) X1^j */
    Block *series;      /* otherwise, room for the Taylor series of the steps and pieces */
} Copula;

typedef struct { const Copula *c; Block target, from; int order; } Problem;

#if !HAS_PHI
static void psi_gap(const void *problem, const double *y, Block *gap) {
    const Problem *p = problem;
    const Constants k = p->c->k;
    const double safe = p->c->safe;
    EACH(i) {
        Ball t = exp_of(exact(y[i])), logit = log_of(over(psi(&k, t), one_minus_psi(&k, t)));
        set(gap, i, pick(t.v < safe, sub(get(&p->target, i), logit), exact(INFINITY)));
    }
}
#endif

#if !HAS_PSI
static void phi_gap(const void *problem, const double *y, Block *gap) {
    const Problem *p = problem;
    const Constants k = p->c->k;
    EACH(i) set(gap, i, sub(get(&p->target, i), log_of(phi(&k, point_of_odds(exp_of(exact(y[i])))))));
}
#define ARGUMENT(block, i) point_of_odds(get(block, i))
#else
#define ARGUMENT(block, i) get(block, i)
#endif

/* What `terms` takes: t itself, or the odds of psi(t) where psi has no closed form. */
static void argument_at(const Copula *c, const Block *t, Block *argument) {
#if HAS_PSI
    const double safe = c->safe;
    EACH(i) set(argument, i, ball(t->v[i], t->v[i] + t->e[i] < safe ? t->e[i] : INFINITY));
#else
    Problem p = {.c = c};
    double y[BLOCK];
    EACH(i) { set(&p.target, i, log_of(get(t, i))); y[i] = t->v[i] > 1 ? -1.0 : 1.0; }
    solve_for_exp(phi_gap, &p, y, argument);
#endif
}

static void psi_at(const Copula *c, const Block *argument, Block *value) {
#if HAS_PSI
    const Constants k = c->k;
    EACH(i) set(value, i, psi(&k, get(argument, i)));
#else
    (void)c;
    EACH(i) set(value, i, ARGUMENT(argument, i).u);
#endif
}

static void accumulate(Block *sum, const Block *a, const Block *b) {
    EACH(i) set(sum, i, add(get(sum, i), mul(get(a, i), get(b, i))));
}

static void fill(Block *block, Ball x) { EACH(i) set(block, i, x); }

/* Each of the steps and pieces F has -F' = F * rate, which gives its derivatives one after another. */
static void by_series(const Copula *c, const Block *terms, int order, Block *value) {
    Block *own = c->series, *rates = own + ROWS * order, factor;
    double factorial = 1;
    for (int r = 0; r < ROWS; r++) own[r] = terms[r];
    for (int n = 0; n + 1 < order; factorial *= ++n) {
        for (int r = n + 2 < order ? 0 : STEPS; r < ROWS; r++) {
            Block *next = &own[(n + 1) * ROWS + r];
            fill(&rates[n * ROWS + r], exact(0));
            fill(next, exact(0));
            for (int s = 0; s < STEPS; s++) {
                if (c->k.weights[r][s].v == 0 && c->k.weights[r][s].e == 0) continue;
                fill(&factor, c->k.weights[r][s]);
                accumulate(&rates[n * ROWS + r], &factor, &own[n * ROWS + s]);
            }
            for (int m = 0; m <= n; m++) accumulate(next, &own[m * ROWS + r], &rates[(n - m) * ROWS + r]);
            Ball share = rounded(1.0 / (n + 1));
            EACH(i) set(next, i, mul(get(next, i), share));
        }
    }
    fill(value, exact(0));
    fill(&factor, ball(factorial, order * ROUNDING * factorial));
    for (int r = STEPS; r < ROWS; r++) accumulate(value, &factor, &own[(order - 1) * ROWS + r]);
}

static void by_polynomial(const Copula *c, const Block *terms, int order, Block *value) {
    const Ball *row = c->coefficients + (order - 1) * c->dim, first = row[0];
    Block power = terms[STEPS];
    EACH(i) set(value, i, mul(first, get(&power, i)));
    for (int j = 1; j < order; j++) {
        const Ball coefficient = row[j];
        EACH(i) {
            Ball sum = mul(get(value, i), get(&terms[0], i));
            if (STEPS == 2) {
                set(&power, i, mul(get(&power, i), get(&terms[1], i)));
                sum = add(sum, mul(coefficient, get(&power, i)));
            }
            set(value, i, sum);
        }
    }
}

/* D_order, for an order of 1 or more. */
static void derivative(const Copula *c, const Block *argument, int order, Block *value) {
    const Constants k = c->k;
    Block found[ROWS + 1];
    if (HAS_SECOND && order == 2) {
        EACH(i) set(value, i, second(&k, ARGUMENT(argument, i)));
        return;
    }
    EACH(i) terms(&k, ARGUMENT(argument, i), found, i);
    (IS_POLYNOMIAL ? by_polynomial : by_series)(c, found, order, value);
}

static void derivative_at(const Copula *c, const Block *t, int order, Block *value) {
    Block argument;
    argument_at(c, t, &argument);
    derivative(c, &argument, order, value);
}

/* Add phi(x) to `sum`, and log |phi'(x)| to `log_slopes` unless that is NULL. */
static void add_phi(const Copula *c, const double *x, Block *sum, Block *log_slopes) {
#if HAS_PHI
    const Constants k = c->k;
    if (!log_slopes) {
        EACH(i) set(sum, i, add(get(sum, i), phi(&k, point_at(x[i]))));
        return;
    }
    EACH(i) {
        Point p = point_at(x[i]);
        set(sum, i, add(get(sum, i), phi_with_slope(&k, p)));
        set(log_slopes, i, add(get(log_slopes, i), log_slope(&k, p)));
    }
#else
    Problem p = {.c = c};
    Block t, slope;
    double y[BLOCK];
    const double top = log(c->safe / 2);
    EACH(i) {
        set(&p.target, i, log_of(over(exact(x[i]), rounded(1 - x[i]))));
        double start = log(-log(x[i]));
        y[i] = start < top ? start : top;
    }
    solve_for_exp(psi_gap, &p, y, &t);
    EACH(i) set(sum, i, add(get(sum, i), get(&t, i)));
    if (!log_slopes) return;
    derivative_at(c, &t, 1, &slope);
    EACH(i) set(log_slopes, i, sub(get(log_slopes, i), log_of(get(&slope, i))));
#endif
}

static void end_support(const Copula *c, const Block *t, double beyond, Block *value) {
    const double end = c->end;
    EACH(i) set(value, i, pick(t->v[i] - t->e[i] > end, exact(beyond), get(value, i)));
}

static void total_phi(const Copula *c, int count, const Block *u, Block *sum, Block *log_slopes) {
    fill(sum, exact(0));
    for (int j = 0; j < count; j++) add_phi(c, u[j].v, sum, log_slopes);
}

static void cdf(const Copula *c, const Block *u, Block *out) {
    Block sum, argument;
    total_phi(c, c->dim, u, &sum, NULL);
    argument_at(c, &sum, &argument);
    psi_at(c, &argument, out);
    end_support(c, &sum, 0, out);
}

/* c = D_d(S_d) * prod |phi'(u_j)| */
static void logpdf(const Copula *c, const Block *u, Block *out) {
    Block sum, top;
    fill(out, exact(0));
    total_phi(c, c->dim, u, &sum, out);
    derivative_at(c, &sum, c->dim, &top);
    EACH(i) set(out, i, add(get(out, i), log_of(positive(get(&top, i)))));
    end_support(c, &sum, -INFINITY, out);
}

/* Coordinate j + 1 is D_j(S_(j+1)) / D_j(S_j). */
static void rosenblatt(const Copula *c, const Block *u, Block *out) {
    Block sum, argument, before;
    total_phi(c, 1, u, &sum, NULL);
    argument_at(c, &sum, &argument);
    EACH(i) set(out, i, exact(u->v[i]));
    for (int j = 1; j < c->dim; j++) {
        derivative(c, &argument, j, &before);
        add_phi(c, u[j].v, &sum, NULL);
        argument_at(c, &sum, &argument);
        derivative(c, &argument, j, &out[j]);
        EACH(i) set(&out[j], i, over(get(&out[j], i), get(&before, i)));
        end_support(c, &sum, 0, &out[j]);
    }
}

/* log D_j(S) + log z - log D_j(S + t), at t = exp(y) */
static void conditional_gap(const void *problem, const double *y, Block *gap) {
    const Problem *p = problem;
    Block sum, value;
    EACH(i) set(&sum, i, add(get(&p->from, i), exact(exp(y[i]))));
    derivative_at(p->c, &sum, p->order, &value);
    EACH(i) set(gap, i, pick(sum.v[i] < p->c->safe, sub(get(&p->target, i), log_of(get(&value, i))), exact(INFINITY)));
}

/* The same, straightened: as log(-log) it is nearly linear in y. */
typedef struct { Problem problem; Block drop, *plain; } Straightened;

static void straight_gap(const void *problem, const double *y, Block *gap) {
    const Straightened *s = problem;
    conditional_gap(&s->problem, y, gap);
    *s->plain = *gap;
    EACH(i) {
        Ball share = over(get(gap, i), get(&s->drop, i));
        set(gap, i, pick(share.v > -1, pick(gap->v[i] < INFINITY, log1p_of(share), get(gap, i)), exact(-INFINITY)));
    }
}

/* A coordinate's error includes that of the forward transform there. */
static void inverse_rosenblatt(const Copula *c, const Block *z, Block *out) {
    Block gap, straight, t, argument;
    Straightened s = {.problem = {.c = c}, .plain = &gap};
    Problem *p = &s.problem;
    double y[BLOCK];
    total_phi(c, 1, z, &p->from, NULL);
    EACH(i) set(out, i, exact(z->v[i]));
    for (p->order = 1; p->order < c->dim; p->order++) {
        Block *u = &out[p->order];
        derivative_at(c, &p->from, p->order, &p->target);
        EACH(i) {
            set(&s.drop, i, neg(log_of(exact(z[p->order].v[i]))));
            set(&p->target, i, sub(log_of(get(&p->target, i)), get(&s.drop, i)));
            y[i] = log(s.drop.v[i] * p->from.v[i] / p->order);
        }
        solve(straight_gap, &s, y, &straight);
        EACH(i) set(&t, i, exp_of(exact(y[i])));
        argument_at(c, &t, &argument);
        psi_at(c, &argument, u);
        EACH(i) {
            u->e[i] += u->v[i] * (fabs(gap.v[i]) + gap.e[i]);
            set(&p->from, i, add(get(&p->from, i), get(&t, i)));
        }
    }
}

/* K(w) = w + sum over 0 < n < d of D_n(t) t^n / n!, at t = phi(w) */
static void kendall(const Copula *c, const Block *w, Block *out) {
    Block t, argument, power, value;
    total_phi(c, 1, w, &t, NULL);
    argument_at(c, &t, &argument);
    EACH(i) { set(out, i, exact(w->v[i])); set(&power, i, exact(1)); }
    for (int n = 1; n < c->dim; n++) {
        derivative(c, &argument, n, &value);
        EACH(i) set(&power, i, mul(get(&power, i), over(get(&t, i), exact(n))));
        accumulate(out, &power, &value);
    }
}

static void find_end(Copula *c) {
#if HAS_PHI
    Ball far = phi(&c->k, point_at(1e-280)), near = phi(&c->k, point_at(1e-140));
    if (fabs(far.v - near.v) + far.e + near.e < 1e-13 * far.v) c->end = far.v * (1 + 1e-12);
    for (double u = 1e-140; !(far.e < 1e-9 * far.v) && u < 0.1; u = sqrt(u)) far = phi(&c->k, point_at(u));
    c->safe = far.e < 1e-9 * far.v ? far.v - far.e : 0;
#else
    double last = 1;
    for (c->safe = 0x1p-20; c->safe < 1e300; c->safe *= c->safe < 1e4 ? 1.05 : 4) {
        Ball next = psi(&c->k, exact(c->safe * (c->safe < 1e4 ? 1.1 : 16)));
        if (!(next.v > 0 && next.v <= last + 1e-9 * last)) break;
        last = next.v;
    }
#endif
}

static void find_coefficients(Copula *c) {
    const int last = STEPS - 1;
    c->coefficients[0] = exact(1);
    for (int n = 0; n + 1 < c->dim; n++) {
        Ball *row = c->coefficients + n * c->dim;
        for (int j = 0; j <= n * last; j++) {
            for (int s = 0; s < STEPS; s++) {
                Ball rate = add(mul(exact(n - j), c->k.weights[0][s]), mul(exact(j), c->k.weights[last][s]));
                row[c->dim + j + s] = add(row[c->dim + j + s], mul(add(c->k.weights[STEPS][s], rate), row[j]));
            }
        }
    }
}

static int set_up(Copula *c, int dim, const double *theta) {
    prepare(&c->k, theta);
    c->dim = dim;
    c->safe = c->end = INFINITY;
    if (!IS_STRICT) find_end(c);
    c->coefficients = calloc((size_t)dim * dim, sizeof(Ball));
    c->series = malloc((IS_POLYNOMIAL ? 1 : 2 * ROWS * (size_t)dim) * sizeof(Block));
    if (IS_POLYNOMIAL && c->coefficients) find_coefficients(c);
    return c->coefficients && c->series;
}

static void tear_down(Copula *c) {
    free(c->coefficients);
    free(c->series);
}
