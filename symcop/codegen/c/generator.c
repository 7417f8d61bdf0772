/* An Archimedean copula on blocks, with t_j = phi(u_j), S_j = t_1 + ... + t_j and D_k = (-1)^k psi^(k).

   D_1 is a sum of PIECES functions P. For each of those, and for each of STEPS further functions X, -F'/F is a weighted
   sum of the steps X. That gives every D_k. The steps come first in `weights` and in what `terms` finds. */

#define MOST_DIM 128 /* it keeps the factorials of the series, which overflow at 171!, inside a double */
#define ROWS (STEPS + PIECES)

/* With so few functions, D_k is P times a polynomial in the steps, whose coefficients can be tabulated. */
#define IS_POLYNOMIAL (PIECES == 1 && STEPS <= 2)

typedef struct {
    Constants k;
    int dim;
    double safe;        /* psi's formula is known to hold below this t */
    double end;         /* psi is known to be 0 above this t */
    Ball *coefficients; /* if IS_POLYNOMIAL, row n has D_(n+1) = P * sum over j of c[n][j] X0^(n-j) X1^j */
    Block *series;      /* otherwise, room for the Taylor series of the steps and pieces */
} Copula;

/* An equation for `solve`. Only `conditional_gap` uses the sum `from` and the `order`. */
typedef struct {
    const Copula *c;
    Block target;
    Block from;
    int order;
} Problem;

#if !HAS_PHI
/* The target minus the logit of psi(t), at t = exp(y). */
static void psi_gap(const void *problem, const double *y, Block *gap) {
    const Problem *p = problem;
    const Constants k = p->c->k;
    const double safe = p->c->safe;
    EACH(i) {
        Ball t = exp_of(exact(y[i]));
        Ball logit = log_of(over(psi(&k, t), one_minus_psi(&k, t)));
        set(gap, i, pick(t.v < safe, sub(get(&p->target, i), logit), exact(INFINITY)));
    }
}
#endif

#if !HAS_PSI
/* The target minus log phi(u), where y is the logit of u. */
static void phi_gap(const void *problem, const double *y, Block *gap) {
    const Problem *p = problem;
    const Constants k = p->c->k;
    EACH(i) set(gap, i, sub(get(&p->target, i), log_of(phi(&k, point_of_logit(y[i])))));
}
#define ARGUMENT(block, i) point_of_odds(get(block, i))
#else
#define ARGUMENT(block, i) get(block, i)
#endif

/* The argument from which psi and its derivatives are computed: t, or the odds of psi(t) if psi has no closed form. */
static void argument_at(const Copula *c, const Block *t, Block *argument) {
#if HAS_PSI
    const double safe = c->safe;
    EACH(i) set(argument, i, ball(t->v[i], t->v[i] + t->e[i] < safe ? t->e[i] : INFINITY));
#else
    Problem p = {.c = c};
    double y[BLOCK];
    EACH(i) {
        set(&p.target, i, log_of(get(t, i)));
        y[i] = t->v[i] > 1 ? -1.0 : 1.0;
    }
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

/* sum += a * b */
static void accumulate(Block *sum, const Block *a, const Block *b) {
    EACH(i) set(sum, i, add(get(sum, i), mul(get(a, i), get(b, i))));
}

static void fill(Block *block, Ball x) { EACH(i) set(block, i, x); }

/* D_order from Taylor series in -t. Each step or piece F has -F' = F * rate, where the rate is a weighted sum of the
   steps. So coefficient n of the rate, and those of F up to n, give coefficient n + 1 of F. */
static void by_series(const Copula *c, const Block *terms, int order, Block *value) {
    Block *series = c->series; /* coefficient n of function r is at n * ROWS + r */
    Block *rates = series + ROWS * order;
    Block factor;
    double factorial = 1;
    for (int r = 0; r < ROWS; r++) series[r] = terms[r];
    for (int n = 0; n + 1 < order; n++) {
        const int is_last = n + 2 == order; /* the last round needs only the pieces */
        for (int r = is_last ? STEPS : 0; r < ROWS; r++) {
            Block *rate = &rates[n * ROWS + r];
            fill(rate, exact(0));
            for (int s = 0; s < STEPS; s++) {
                const Ball weight = c->k.weights[r][s];
                if (weight.v == 0 && weight.e == 0) continue;
                fill(&factor, weight);
                accumulate(rate, &factor, &series[n * ROWS + s]);
            }

            Block *next = &series[(n + 1) * ROWS + r];
            fill(next, exact(0));
            for (int m = 0; m <= n; m++) accumulate(next, &series[m * ROWS + r], &rates[(n - m) * ROWS + r]);
            Ball share = rounded(1.0 / (n + 1));
            EACH(i) set(next, i, mul(get(next, i), share));
        }
        factorial *= n + 1;
    }
    fill(value, exact(0));
    fill(&factor, ball(factorial, order * ROUNDING * factorial));
    for (int r = STEPS; r < ROWS; r++) accumulate(value, &factor, &series[(order - 1) * ROWS + r]);
}

/* D_order from its row of coefficients, by Horner's rule in X0. `power` runs through P X1^j. */
static void by_polynomial(const Copula *c, const Block *terms, int order, Block *value) {
    const Ball *row = c->coefficients + (order - 1) * c->dim;
    const Ball first = row[0];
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
    if (IS_POLYNOMIAL) {
        by_polynomial(c, found, order, value);
    } else {
        by_series(c, found, order, value);
    }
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
    const double highest_start = log(c->safe / 2);
    EACH(i) {
        set(&p.target, i, logit_of(x[i]));
        double start = log(-log(x[i])); /* the root under independence */
        y[i] = start < highest_start ? start : highest_start;
    }
    solve_for_exp(psi_gap, &p, y, &t);
    EACH(i) set(sum, i, add(get(sum, i), get(&t, i)));
    if (!log_slopes) return;
    derivative_at(c, &t, 1, &slope);
    EACH(i) set(log_slopes, i, sub(get(log_slopes, i), log_of(get(&slope, i))));
#endif
}

/* Sets the value to `beyond` wherever t is certainly past the end of psi. */
static void end_support(const Copula *c, const Block *t, double beyond, Block *value) {
    const double end = c->end;
    EACH(i) set(value, i, pick(t->v[i] - t->e[i] > end, exact(beyond), get(value, i)));
}

/* Sets `sum` to S_count, and adds to `log_slopes` as `add_phi` does. */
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
    EACH(i) {
        Ball difference = sub(get(&p->target, i), log_of(get(&value, i)));
        set(gap, i, pick(sum.v[i] < p->c->safe, difference, exact(INFINITY)));
    }
}

/* The same equation in a form that is nearly linear in y, and so is solved in fewer steps: the log of the fall of
   log D_j, over the fall -log z that is wanted. */
typedef struct {
    Problem problem;
    Block drop;   /* -log z */
    Block *plain; /* it receives the gap of the plain equation */
} Straightened;

static void straight_gap(const void *problem, const double *y, Block *gap) {
    const Straightened *s = problem;
    conditional_gap(&s->problem, y, gap);
    *s->plain = *gap;
    EACH(i) {
        Ball share = over(get(gap, i), get(&s->drop, i));
        Ball straight = pick(gap->v[i] < INFINITY, log1p_of(share), get(gap, i));
        set(gap, i, pick(share.v > -1, straight, exact(-INFINITY)));
    }
}

/* One coordinate after another. The error of each includes that by which the forward transform misses z there. */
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
    EACH(i) {
        set(out, i, exact(w->v[i]));
        set(&power, i, exact(1));
    }
    for (int n = 1; n < c->dim; n++) {
        derivative(c, &argument, n, &value);
        EACH(i) set(&power, i, mul(get(&power, i), over(get(&t, i), exact(n))));
        accumulate(out, &power, &value);
    }
}

#if HAS_PHI
/* phi is taken to have reached phi(0) if it is the same, to SETTLED, at two very small values of u. */
#define TINY_U 1e-280
#define SMALL_U 1e-140
#define SETTLED 1e-13
#define END_MARGIN 1e-12   /* relative; it covers what phi may still gain */
#define WELL_KNOWN 1e-9    /* the relative error up to which a value of phi may serve as `safe` */
#define LARGEST_SAFE_U 0.1 /* a `safe` from a larger u would leave out too much to be of use */

/* Sets `end` and `safe` from values of phi near 0. */
static void find_end(Copula *c) {
    Ball far = phi(&c->k, point_at(TINY_U));
    Ball near = phi(&c->k, point_at(SMALL_U));
    if (fabs(far.v - near.v) + far.e + near.e < SETTLED * far.v) c->end = far.v * (1 + END_MARGIN);

    /* If phi overflows or cancels so near 0, move inwards until it does not. */
    for (double u = SMALL_U; !(far.e < WELL_KNOWN * far.v) && u < LARGEST_SAFE_U; u = sqrt(u)) {
        far = phi(&c->k, point_at(u));
    }
    c->safe = far.e < WELL_KNOWN * far.v ? far.v - far.e : 0;
}
#else
/* The scan of t takes small strides where generators usually end, and large ones beyond. It looks a little more than
   a stride ahead, so that `safe` stops short of the end. */
#define FIRST_T 0x1p-20
#define FINE_UNTIL 1e4
#define LAST_T 1e300
#define FINE_STRIDE 1.05
#define FINE_LOOK_AHEAD 1.1
#define COARSE_STRIDE 4
#define COARSE_LOOK_AHEAD 16
#define ALLOWED_RISE 1e-9 /* relative; rounding may make psi seem to rise a little */

/* Sets `safe` by following psi for as long as it is positive and falls. */
static void find_end(Copula *c) {
    double last = 1;
    c->safe = FIRST_T;
    while (c->safe < LAST_T) {
        const int is_fine = c->safe < FINE_UNTIL;
        Ball next = psi(&c->k, exact(c->safe * (is_fine ? FINE_LOOK_AHEAD : COARSE_LOOK_AHEAD)));
        if (!(next.v > 0 && next.v <= last + ALLOWED_RISE * last)) break;
        last = next.v;
        c->safe *= is_fine ? FINE_STRIDE : COARSE_STRIDE;
    }
}
#endif

/* -d/dt multiplies the term P X0^(n-j) X1^j by a weighted sum of the steps. The weights are those of P, plus n - j
   times those of X0, plus j times those of X1. */
static void find_coefficients(Copula *c) {
    const int last = STEPS - 1; /* with one step, X1 is X0 and j stays 0 */
    c->coefficients[0] = exact(1);
    for (int n = 0; n + 1 < c->dim; n++) {
        const Ball *row = c->coefficients + n * c->dim;
        Ball *next = c->coefficients + (n + 1) * c->dim;
        for (int j = 0; j <= n * last; j++) {
            for (int s = 0; s < STEPS; s++) {
                Ball of_steps = add(mul(exact(n - j), c->k.weights[0][s]), mul(exact(j), c->k.weights[last][s]));
                Ball weight = add(c->k.weights[STEPS][s], of_steps);
                next[j + s] = add(next[j + s], mul(weight, row[j]));
            }
        }
    }
}

/* Returns whether it succeeded. Either way, `tear_down` must follow. */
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
