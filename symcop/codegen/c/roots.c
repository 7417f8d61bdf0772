/* The roots of one equation for each point of a block. A generated file stands alone, so it has its own root finder. */

/* The unknown is a log or a logit. Beyond these, its exp is no longer a positive double. */
#define LOWEST_ROOT (-745)
#define HIGHEST_ROOT 709

#define MOST_ROUNDS 80  /* a point that has not converged by then keeps a large gap, and so is flagged */
#define BISECT_EVERY 8  /* one round in so many halves the bracket, in case the secant steps only creep */
#define LEAST_REACH 4   /* a step from y goes at most this plus |y|, so that it does not leap to where formulas fail */
#define USEFUL_GAP 1e-6 /* a gap within its own error counts as 0 only if that error is below this */

/* Relative to the reach, a smaller step or a narrower bracket is about the rounding of y. */
#define LEAST_STEP 1e-16
#define LEAST_BRACKET 4e-16

/* The slope at a root is measured over this step. The second number is a tenth larger, for the slope's own error. */
#define SLOPE_STEP 1e-4
#define PADDED_SLOPE_STEP 1.1e-4

/* Sets `gap` to an increasing function of y, minus its target, for each point. */
typedef void Gap(const void *problem, const double *y, Block *gap);

/* Moves `y` from its starting values to the roots, and leaves in `gap` what remains there.

   It takes Newton steps inside a bracket, with the slope of the parabola through the last three trials. The loop over
   the points has conditional expressions and no branches, so that the compiler can vectorise it. */
INLINE void solve(Gap *gap_at, const void *problem, double *y, Block *gap) {
    double low[BLOCK], high[BLOCK];
    double last_y[BLOCK], last_gap[BLOCK], last_secant[BLOCK], older_y[BLOCK];
    EACH(i) {
        low[i] = LOWEST_ROOT;
        high[i] = HIGHEST_ROOT;
        last_y[i] = older_y[i] = 0;
        last_gap[i] = last_secant[i] = NAN;
    }
    for (int round = 0;; round++) {
        gap_at(problem, y, gap);
        if (round == MOST_ROUNDS) return;

        double moves[BLOCK];
        EACH(i) {
            double at = y[i];
            double g = gap->v[i];
            int is_finite = fabs(g) < INFINITY;

            /* Narrow the bracket. A NaN is taken to lie beyond the root, in the direction of the last move. */
            int is_above = (g > 0) | ((g != g) & (at >= last_y[i]));
            double lower = is_above ? low[i] : at;
            double upper = is_above ? at : high[i];

            /* The parabola corrects the secant only if the correction is small. */
            double secant = (g - last_gap[i]) / (at - last_y[i]);
            double correction = (secant - last_secant[i]) * (at - last_y[i]) / (at - older_y[i]);
            double slope = fabs(correction) < secant / 2 ? secant + correction : secant;
            double step = -g / (slope > 0 ? slope : 1);

            /* Take the step if it stays in the bracket and within reach, and else go to the middle of those. */
            double reach = LEAST_REACH + fabs(at);
            double from = lower > at - reach ? lower : at - reach;
            double to = upper < at + reach ? upper : at + reach;
            int takes_step = (at + step > from) & (at + step < to) & (round % BISECT_EVERY != BISECT_EVERY - 1);
            double next = takes_step ? at + step : (from + to) / 2;

            int gap_is_zero = is_finite & (fabs(g) <= gap->e[i]) & (gap->e[i] < USEFUL_GAP);
            int done = gap_is_zero | (fabs(step) < LEAST_STEP * reach) | (upper - lower < LEAST_BRACKET * reach);

            low[i] = lower;
            high[i] = upper;
            older_y[i] = is_finite ? last_y[i] : older_y[i];
            last_secant[i] = is_finite ? secant : last_secant[i];
            last_y[i] = is_finite ? at : last_y[i];
            last_gap[i] = is_finite ? g : last_gap[i];
            y[i] = done ? at : next;
            moves[i] = done ? 0.0 : 1.0;
        }

        double moving = 0;
        for (int i = 0; i < BLOCK; i++) moving += moves[i];
        if (!moving) return;
    }
}

/* Sets `root` to the exp of the roots. The error of a root is the gap that may remain there, over the slope. */
INLINE void solve_for_exp(Gap *gap_at, const void *problem, double *y, Block *root) {
    Block gap, gap_below;
    double below[BLOCK];
    solve(gap_at, problem, y, &gap);
    EACH(i) below[i] = y[i] - SLOPE_STEP;
    gap_at(problem, below, &gap_below);
    EACH(i) {
        double least_rise = gap.v[i] - gap_below.v[i] - gap.e[i] - gap_below.e[i];
        double error = least_rise > 0 ? PADDED_SLOPE_STEP * (fabs(gap.v[i]) + gap.e[i]) / least_rise : INFINITY;
        set(root, i, exp_of(ball(y[i], error)));
    }
}
