/* A bivariate copula on blocks. */

#define MOST_DIM 2

typedef struct { Constants k; } Copula;
typedef struct { const Copula *c; double first[BLOCK]; Block target; } Problem;

static void cdf(const Copula *c, const Block *u, Block *out) {
    const Constants k = c->k;
    EACH(i) set(out, i, value(&k, point_at(u[0].v[i]), point_at(u[1].v[i])));
}

static void logpdf(const Copula *c, const Block *u, Block *out) {
    const Constants k = c->k;
    EACH(i) set(out, i, log_of(positive(density(&k, point_at(u[0].v[i]), point_at(u[1].v[i])))));
}

static void rosenblatt(const Copula *c, const Block *u, Block *out) {
    const Constants k = c->k;
    EACH(i) {
        set(&out[0], i, exact(u[0].v[i]));
        set(&out[1], i, conditional(&k, point_at(u[0].v[i]), point_at(u[1].v[i])));
    }
}

static void conditional_gap(const void *problem, const double *y, Block *gap) {
    const Problem *p = problem;
    const Constants k = p->c->k;
    EACH(i) {
        Point u = point_at(p->first[i]), v = point_of_odds(exp_of(exact(y[i])));
        set(gap, i, sub(log_of(over(conditional(&k, u, v), complement(&k, u, v))), get(&p->target, i)));
    }
}

/* The error is that of the forward transform at the solution. */
static void inverse_rosenblatt(const Copula *c, const Block *z, Block *out) {
    Problem p = {.c = c};
    Block gap, back[2];
    double y[BLOCK];
    EACH(i) {
        p.first[i] = z[0].v[i];
        set(&p.target, i, log_of(over(exact(z[1].v[i]), rounded(1 - z[1].v[i]))));
        y[i] = p.target.v[i];
    }
    solve(conditional_gap, &p, y, &gap);
    EACH(i) { set(&out[0], i, exact(z[0].v[i])); out[1].v[i] = 1 / (1 + exp(-y[i])); }
    rosenblatt(c, out, back);
    EACH(i) out[1].e[i] = out[1].v[i] * (fabs(back[1].v[i] - z[1].v[i]) + back[1].e[i]) / z[1].v[i];
}

static void level_gap(const void *problem, const double *y, Block *gap) {
    const Problem *p = problem;
    const Constants k = p->c->k;
    EACH(i) {
        Ball level = value(&k, point_at(p->first[i]), point_of_odds(exp_of(exact(y[i]))));
        set(gap, i, sub(log_of(level), get(&p->target, i)));
    }
}

/* K(w) = w + the integral from w to 1 of C_1 on the curve C = w, by the tanh-sinh rule.
   Its error is an estimate: the change from the rule with twice the step. */
static void kendall(const Copula *c, const Block *w, Block *out) {
    Problem p = {.c = c};
    Block at[2], law[2], gap, coarse;
    double y[BLOCK];
    EACH(i) { set(out, i, exact(w->v[i])); coarse.v[i] = w->v[i]; set(&p.target, i, log_of(exact(w->v[i]))); }
    for (int node = -92; node <= 92; node++) {
        double x = 1 / (1 + exp(-3.141592653589793 * sinh(node / 32.0)));
        double weight = 3.141592653589793 * cosh(node / 32.0) * x * (1 - x) / 32;
        EACH(i) { at[0].v[i] = p.first[i] = w->v[i] + (1 - w->v[i]) * x; y[i] = log(w->v[i] / (x * (1 - w->v[i]))); }
        solve(level_gap, &p, y, &gap);
        EACH(i) at[1].v[i] = 1 / (1 + exp(-y[i]));
        rosenblatt(c, at, law);
        EACH(i) {
            Ball height = pick(law[1].e[i] + fabs(gap.v[i]) < 0.5, get(&law[1], i), ball(0.5, 0.5));
            height = mul(ball(height.v, height.e + (fabs(gap.v[i]) < 1 ? fabs(gap.v[i]) : 1)), rounded(weight * (1 - w->v[i])));
            set(out, i, add(get(out, i), height));
            coarse.v[i] += node % 2 ? 0 : 2 * height.v;
        }
    }
    EACH(i) out->e[i] += fabs(coarse.v[i] - out->v[i]);
}

static int set_up(Copula *c, int dim, const double *theta) {
    prepare(&c->k, theta);
    return dim == 2;
}

static void tear_down(Copula *c) { (void)c; }
