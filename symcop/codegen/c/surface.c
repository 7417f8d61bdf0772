/* A bivariate copula on blocks. A point is two blocks, one for each coordinate. */

#define MOST_DIM 2

/* The tanh-sinh rule of `kendall`. Its last node lies 1e-12 from the end of the interval. */
#define NODES_PER_UNIT 32.0
#define LAST_NODE 92
#define HALF_TURN 3.141592653589793

typedef struct { Constants k; } Copula;

/* An equation for the logit y of the second coordinate, at a given first one. */
typedef struct {
    const Copula *c;
    double first[BLOCK];
    Block target;
} Problem;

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

/* The logit of P(V <= v | U = u), minus the target. */
static void conditional_gap(const void *problem, const double *y, Block *gap) {
    const Problem *p = problem;
    const Constants k = p->c->k;
    EACH(i) {
        Point u = point_at(p->first[i]);
        Point v = point_of_logit(y[i]);
        Ball logit = log_of(over(conditional(&k, u, v), complement(&k, u, v)));
        set(gap, i, sub(logit, get(&p->target, i)));
    }
}

/* The relative error of the result is taken to be that by which the forward transform misses z there. */
static void inverse_rosenblatt(const Copula *c, const Block *z, Block *out) {
    Problem p = {.c = c};
    Block gap, back[2];
    double y[BLOCK];
    EACH(i) {
        p.first[i] = z[0].v[i];
        set(&p.target, i, logit_of(z[1].v[i]));
        y[i] = p.target.v[i]; /* the root under independence */
    }
    solve(conditional_gap, &p, y, &gap);
    EACH(i) {
        set(&out[0], i, exact(z[0].v[i]));
        out[1].v[i] = logistic(y[i]);
    }
    rosenblatt(c, out, back);
    EACH(i) {
        double miss = fabs(back[1].v[i] - z[1].v[i]) + back[1].e[i];
        out[1].e[i] = out[1].v[i] * miss / z[1].v[i];
    }
}

/* log C(u, v), minus the target. */
static void level_gap(const void *problem, const double *y, Block *gap) {
    const Problem *p = problem;
    const Constants k = p->c->k;
    EACH(i) {
        Ball level = value(&k, point_at(p->first[i]), point_of_logit(y[i]));
        set(gap, i, sub(log_of(level), get(&p->target, i)));
    }
}

/* A conditional probability at a point that misses its curve by `miss`, which adds to the error. */
INLINE Ball near_curve(Ball probability, double miss) {
    Ball any_probability = ball(0.5, 0.5);
    Ball known = pick(probability.e + miss < any_probability.e, probability, any_probability);
    return ball(known.v, known.e + (miss < 1 ? miss : 1));
}

/* K(w) = w + the integral over u from w to 1 of dC/du on the curve C(u, v) = w, by the tanh-sinh rule.
   Its error is an estimate: the change from the coarse rule, which takes every second node. */
static void kendall(const Copula *c, const Block *w, Block *out) {
    Problem p = {.c = c};
    Block on_curve[2], transformed[2], gap;
    double y[BLOCK], coarse[BLOCK];
    EACH(i) {
        set(out, i, exact(w->v[i]));
        coarse[i] = w->v[i];
        set(&p.target, i, log_of(exact(w->v[i])));
    }
    for (int node = -LAST_NODE; node <= LAST_NODE; node++) {
        double share = logistic(HALF_TURN * sinh(node / NODES_PER_UNIT));
        double weight = HALF_TURN * cosh(node / NODES_PER_UNIT) * share * (1 - share) / NODES_PER_UNIT;
        EACH(i) {
            on_curve[0].v[i] = p.first[i] = w->v[i] + (1 - w->v[i]) * share;
            y[i] = log(w->v[i] / (share * (1 - w->v[i]))); /* the root under independence */
        }
        solve(level_gap, &p, y, &gap);
        EACH(i) on_curve[1].v[i] = logistic(y[i]);
        rosenblatt(c, on_curve, transformed);
        EACH(i) {
            Ball height = near_curve(get(&transformed[1], i), fabs(gap.v[i]));
            Ball term = mul(height, rounded(weight * (1 - w->v[i])));
            set(out, i, add(get(out, i), term));
            coarse[i] += node % 2 == 0 ? 2 * term.v : 0;
        }
    }
    EACH(i) out->e[i] += fabs(coarse[i] - out->v[i]);
}

/* Returns whether it succeeded. */
static int set_up(Copula *c, int dim, const double *theta) {
    prepare(&c->k, theta);
    return dim == 2;
}

static void tear_down(Copula *c) { (void)c; }
