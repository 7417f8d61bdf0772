/* Doubles that carry a bound on their absolute error. A bound that fails is infinite or NaN. */

#include <math.h>
#include <stdlib.h>

#ifdef __FAST_MATH__
#error "The error bounds depend on rounding, infinities and NaN; compile without -ffast-math."
#endif

#ifdef __GNUC__
#define INLINE static inline __attribute__((always_inline, unused))
#else
#define INLINE static inline
#endif

/* For glibc's vector functions add -DSYMCOP_SIMD=1 -fopenmp-simd -fno-math-errno -fno-trapping-math.
   With glibc 2.35 or later, use -DSYMCOP_SIMD=2. */
#ifdef SYMCOP_SIMD
#define EACH(i) _Pragma("omp simd") for (int i = 0; i < BLOCK; i++)
#define VECTOR(name) __attribute__((simd("notinbranch"))) double name(double);
VECTOR(exp) VECTOR(log) VECTOR(sin) VECTOR(cos)
#if SYMCOP_SIMD > 1
VECTOR(expm1) VECTOR(asin) VECTOR(acos) VECTOR(atan) VECTOR(asinh) VECTOR(acosh) VECTOR(atanh) VECTOR(erf)
#endif
#else
#define EACH(i) for (int i = 0; i < BLOCK; i++)
#endif

#define BLOCK 64
#define ROUNDING 0x1p-53
#define LIBRARY (8 * ROUNDING) /* glibc documents 4 units in the last place for its vector functions */
#define UNDERFLOW 1e-300

typedef struct { double v, e; } Ball;
typedef struct { double v[BLOCK], e[BLOCK]; } Block;
typedef struct { Ball u, v, log_u, log_v; } Point;

INLINE Ball ball(double v, double e) { Ball x = {v, e}; return x; }
INLINE Ball exact(double v) { return ball(v, 0); }
INLINE Ball rounded(double v) { return ball(v, ROUNDING * fabs(v)); }
INLINE Ball get(const Block *b, int i) { return ball(b->v[i], b->e[i]); }
INLINE void set(Block *b, int i, Ball x) { b->v[i] = x.v; b->e[i] = x.e; }
INLINE Ball pick(int first, Ball a, Ball b) { return ball(first ? a.v : b.v, first ? a.e : b.e); }

/* A bound from a slope holds only while the error is small. */
INLINE double small(double error) { return error < 0x1p-10 ? error : INFINITY; }

INLINE Ball neg(Ball a) { return ball(-a.v, a.e); }
INLINE Ball add(Ball a, Ball b) { double v = a.v + b.v; return ball(v, a.e + b.e + ROUNDING * fabs(v)); }
INLINE Ball sub(Ball a, Ball b) { return add(a, neg(b)); }
INLINE Ball mul(Ball a, Ball b) {
    double v = a.v * b.v;
    return ball(v, fabs(a.v) * b.e + fabs(b.v) * a.e + (ROUNDING * fabs(v) + UNDERFLOW));
}
INLINE Ball over(Ball a, Ball b) {
    double inverse = 1 / b.v, v = a.v * inverse;
    return ball(v, a.e * fabs(inverse) + fabs(v) * (small(b.e * fabs(inverse)) + 2 * ROUNDING) + UNDERFLOW);
}
INLINE Ball exp_of(Ball a) { double v = exp(a.v); return ball(v, v * (small(a.e) + LIBRARY) + UNDERFLOW); }
INLINE Ball expm1_of(Ball a) { double v = expm1(a.v); return ball(v, (1 + v) * small(a.e) + LIBRARY * fabs(v)); }
INLINE Ball sqrt_of(Ball a) { double v = sqrt(a.v); return ball(v, v * (small(a.e / a.v) / 2 + ROUNDING)); }

/* Of the magnitude. */
INLINE Ball log_of(Ball a) { double v = log(fabs(a.v)); return ball(v, small(a.e / fabs(a.v)) + LIBRARY * fabs(v)); }

/* log(x / base), given change = x - base. Near 1 a correction restores what rounding took from 1 + change / base. */
INLINE Ball log_ratio(Ball x, Ball base, Ball change) {
    int near = change.e <= x.e + ROUNDING * fabs(x.v);
    Ball ratio = pick(near, change, x);
    double inverse_base = 1 / base.v, r = ratio.v * inverse_base, w = near ? 1 + r : r, inverse = 1 / w;
    double v = log(fabs(w)) + (near ? (r - (w - 1)) * inverse : 0);
    double error = (ratio.e + fabs(r) * base.e) * fabs(inverse_base) + 2 * ROUNDING * fabs(r);
    return ball(v, small(error * fabs(inverse)) + (LIBRARY + 2 * ROUNDING) * fabs(v));
}
INLINE Ball log1p_of(Ball a) { return log_ratio(ball(0, INFINITY), exact(1), a); }

/* Of two forms of one number, the one with the smaller error. */
INLINE Ball sharper(Ball a, Ball b) { return pick((a.e <= b.e) | (b.e != b.e), a, b); }

/* One of two numbers, by the sign of a test. Where that sign is open, their difference is an error too. */
INLINE Ball choose_of(Ball test, Ball a, Ball b) {
    Ball chosen = pick(test.v > 0, a, b);
    return ball(chosen.v, fabs(test.v) > 2 * test.e ? chosen.e : fabs(a.v - b.v) + a.e + b.e);
}

#define SPECIAL(name, slope) \
    INLINE Ball name##_of(Ball a) { \
        double x = a.v, v = name(x); \
        return ball(v, 1.01 * fabs(slope) * small(a.e) + 2 * LIBRARY * fabs(v) + UNDERFLOW); \
    }
#define AWAY(gap) (a.e < (gap) * 0x1p-10 ? (gap) : 0) /* from a point where the slope is infinite */
SPECIAL(sin, 1)
SPECIAL(cos, fabs(x) < 1 ? fabs(x) + a.e : 1)
SPECIAL(asin, 1 / sqrt(AWAY((1 - x) * (1 + x))))
SPECIAL(acos, 1 / sqrt(AWAY((1 - x) * (1 + x))))
SPECIAL(atan, 1 / (1 + x * x))
SPECIAL(asinh, 1 / sqrt(1 + x * x))
SPECIAL(acosh, 1 / sqrt(AWAY((x - 1) * (x + 1))))
SPECIAL(atanh, 1 / AWAY((1 - x) * (1 + x)))
SPECIAL(erf, 1.2 * exp(-x * x))
SPECIAL(erfc, 1.2 * exp(-x * x))

/* exp(x^2) erfc(x), by its asymptotic series where erfc would underflow. */
INLINE Ball erfcx_of(Ball a) {
    if (!(a.v > 20)) return mul(exp_of(mul(a, a)), erfc_of(a));
    double sum = 1;
    for (int k = 12; k > 0; k--) sum = 1 - sum * (k - 0.5) / (a.v * a.v);
    return over(ball(sum * 0.56418958354775629, LIBRARY), a);
}

INLINE Point point_at(double x) {
    Point p = {exact(x), rounded(1 - x), log_of(exact(x)), log1p_of(exact(-x))};
    return p;
}

INLINE Point point_of_odds(Ball odds) {
    Ball v = over(exact(1), add(exact(1), odds));
    Point p = {mul(odds, v), v, neg(log1p_of(over(exact(1), odds))), neg(log1p_of(odds))};
    return p;
}

/* An increasing function of y on a block, less its target. */
typedef void Gap(const void *problem, const double *y, Block *gap);

/* Its roots, within a bracket, by the slope of a parabola through the last three trials.
   `y` holds the starts. The last trial is at the roots, and `gap` gets what is left there. */
INLINE void solve(Gap *gap_at, const void *problem, double *y, Block *gap) {
    double low[BLOCK], high[BLOCK], last_y[BLOCK], last[BLOCK], older_y[BLOCK], last_slope[BLOCK];
    EACH(i) { low[i] = -745; high[i] = 709; last_y[i] = older_y[i] = 0; last[i] = last_slope[i] = NAN; }
    for (int round = 0;; round++) {
        double open = 0, moves[BLOCK];
        gap_at(problem, y, gap);
        if (round == 80) return;
        EACH(i) {
            double at = y[i], g = gap->v[i], reach = 4 + fabs(at), secant = (g - last[i]) / (at - last_y[i]);
            double bend = (secant - last_slope[i]) * (at - last_y[i]) / (at - older_y[i]);
            double slope = fabs(bend) < secant / 2 ? secant + bend : secant;
            int known = fabs(g) < INFINITY, above = (g > 0) | ((g != g) & (at >= last_y[i]));
            double lower = above ? low[i] : at, upper = above ? at : high[i];
            double step = -g / (slope > 0 ? slope : 1), from = at - reach, to = at + reach;
            from = lower > from ? lower : from;
            to = upper < to ? upper : to;
            double next = (at + step > from) & (at + step < to) & (round % 8 != 7) ? at + step : (from + to) / 2;
            int done = (known & (fabs(g) <= gap->e[i]) & (gap->e[i] < 1e-6)) | (fabs(step) < 1e-16 * reach) |
                       (upper - lower < 4e-16 * reach);
            low[i] = lower; high[i] = upper;
            older_y[i] = known ? last_y[i] : older_y[i]; last_slope[i] = known ? secant : last_slope[i];
            last_y[i] = known ? at : last_y[i]; last[i] = known ? g : last[i];
            y[i] = done ? at : next;
            moves[i] = done ? 0.0 : 1.0;
        }
        for (int i = 0; i < BLOCK; i++) open += moves[i];
        if (!open) return;
    }
}

/* exp(root), with the error that the slope there implies. */
INLINE void solve_for_exp(Gap *gap_at, const void *problem, double *y, Block *root) {
    Block gap, beside;
    double moved[BLOCK];
    solve(gap_at, problem, y, &gap);
    EACH(i) moved[i] = y[i] - 1e-4;
    gap_at(problem, moved, &beside);
    EACH(i) {
        double rise = gap.v[i] - beside.v[i] - gap.e[i] - beside.e[i];
        set(root, i, exp_of(ball(y[i], rise > 0 ? 1.1e-4 * (fabs(gap.v[i]) + gap.e[i]) / rise : INFINITY)));
    }
}

INLINE Ball positive(Ball a) { return ball(a.v, a.v > 0 ? a.e : INFINITY); }
