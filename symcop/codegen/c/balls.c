/* Arithmetic on balls, which are doubles that carry a bound on their absolute error.

   Where no bound can be given, it is infinite or NaN. Points are computed in blocks, and EACH(i) loops over one. */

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

#define BLOCK 64               /* points; enough for several vectors, and few enough for blocks to live on the stack */
#define ROUNDING 0x1p-53       /* the relative error of one operation */
#define LIBRARY (8 * ROUNDING) /* glibc documents 4 units in the last place for its vector functions */
#define UNDERFLOW 1e-300       /* an absolute error that covers whatever a result loses by underflow */
#define SMALL_ERROR 0x1p-10    /* up to this error in its argument, a function's slope is taken as constant */
#define SLOPE_MARGIN 1.01      /* for how much that slope does change */

/* `v` is the value and `e` its error bound. */
typedef struct { double v, e; } Ball;
typedef struct { double v[BLOCK], e[BLOCK]; } Block;

/* One coordinate u, with v = 1 - u and the logs of both. */
typedef struct { Ball u, v, log_u, log_v; } Point;

INLINE Ball ball(double v, double e) {
    Ball x = {v, e};
    return x;
}

INLINE Ball exact(double v) { return ball(v, 0); }
INLINE Ball rounded(double v) { return ball(v, ROUNDING * fabs(v)); }
INLINE Ball get(const Block *b, int i) { return ball(b->v[i], b->e[i]); }

INLINE void set(Block *b, int i, Ball x) {
    b->v[i] = x.v;
    b->e[i] = x.e;
}

/* `a` if the condition holds, and else `b`, without a branch. */
INLINE Ball pick(int condition, Ball a, Ball b) { return ball(condition ? a.v : b.v, condition ? a.e : b.e); }

/* The ball itself if it is positive, and else with no bound. */
INLINE Ball positive(Ball a) { return ball(a.v, a.v > 0 ? a.e : INFINITY); }

/* A bound from a slope holds only while the error is small. */
INLINE double small(double error) { return error < SMALL_ERROR ? error : INFINITY; }

INLINE Ball neg(Ball a) { return ball(-a.v, a.e); }

INLINE Ball add(Ball a, Ball b) {
    double v = a.v + b.v;
    return ball(v, a.e + b.e + ROUNDING * fabs(v));
}

INLINE Ball sub(Ball a, Ball b) { return add(a, neg(b)); }

INLINE Ball mul(Ball a, Ball b) {
    double v = a.v * b.v;
    return ball(v, fabs(a.v) * b.e + fabs(b.v) * a.e + (ROUNDING * fabs(v) + UNDERFLOW));
}

/* a / b */
INLINE Ball over(Ball a, Ball b) {
    double inverse = 1 / b.v;
    double v = a.v * inverse;
    return ball(v, a.e * fabs(inverse) + fabs(v) * (small(b.e * fabs(inverse)) + 2 * ROUNDING) + UNDERFLOW);
}

INLINE Ball exp_of(Ball a) {
    double v = exp(a.v);
    return ball(v, v * (small(a.e) + LIBRARY) + UNDERFLOW);
}

INLINE Ball expm1_of(Ball a) {
    double v = expm1(a.v);
    return ball(v, (1 + v) * small(a.e) + LIBRARY * fabs(v));
}

INLINE Ball sqrt_of(Ball a) {
    double v = sqrt(a.v);
    return ball(v, v * (small(a.e / a.v) / 2 + ROUNDING));
}

/* log |a| */
INLINE Ball log_of(Ball a) {
    double v = log(fabs(a.v));
    return ball(v, small(a.e / fabs(a.v)) + LIBRARY * fabs(v));
}

/* log(x / base), given change = x - base. It starts from whichever of x and the change is known better.
   From the change, a correction restores what rounding took from 1 + change / base. */
INLINE Ball log_ratio(Ball x, Ball base, Ball change) {
    int from_change = change.e <= x.e + ROUNDING * fabs(x.v);
    Ball above = pick(from_change, change, x);
    double inverse_base = 1 / base.v;
    double quotient = above.v * inverse_base;
    double ratio = from_change ? 1 + quotient : quotient;
    double inverse_ratio = 1 / ratio;
    double correction = from_change ? (quotient - (ratio - 1)) * inverse_ratio : 0;
    double v = log(fabs(ratio)) + correction;
    double ratio_error = (above.e + fabs(quotient) * base.e) * fabs(inverse_base) + 2 * ROUNDING * fabs(quotient);
    return ball(v, small(ratio_error * fabs(inverse_ratio)) + (LIBRARY + 2 * ROUNDING) * fabs(v));
}

INLINE Ball log1p_of(Ball a) {
    Ball unknown = ball(0, INFINITY);
    return log_ratio(unknown, exact(1), a);
}

/* Of two forms of one number, the one with the smaller error. A NaN counts as the larger. */
INLINE Ball sharper(Ball a, Ball b) { return pick((a.e <= b.e) | (b.e != b.e), a, b); }

/* `a` where the test is positive, and else `b`. Where its sign is uncertain, their difference is an error too. */
INLINE Ball choose_of(Ball test, Ball a, Ball b) {
    Ball chosen = pick(test.v > 0, a, b);
    return ball(chosen.v, fabs(test.v) > 2 * test.e ? chosen.e : fabs(a.v - b.v) + a.e + b.e);
}

/* Defines name_of for a function of the C library, given a bound on its slope at x. */
#define SPECIAL(name, slope) \
    INLINE Ball name##_of(Ball a) { \
        double x = a.v; \
        double v = name(x); \
        return ball(v, SLOPE_MARGIN * fabs(slope) * small(a.e) + 2 * LIBRARY * fabs(v) + UNDERFLOW); \
    }

/* The distance from a point where the slope is infinite. It counts as 0 unless the error is small beside it. */
#define AWAY(distance) (a.e < (distance) * SMALL_ERROR ? (distance) : 0)

#define ERF_SLOPE 1.2 /* 2 / sqrt(pi), rounded up */

SPECIAL(sin, 1)
SPECIAL(cos, fabs(x) < 1 ? fabs(x) + a.e : 1)
SPECIAL(asin, 1 / sqrt(AWAY((1 - x) * (1 + x))))
SPECIAL(acos, 1 / sqrt(AWAY((1 - x) * (1 + x))))
SPECIAL(atan, 1 / (1 + x * x))
SPECIAL(asinh, 1 / sqrt(1 + x * x))
SPECIAL(acosh, 1 / sqrt(AWAY((x - 1) * (x + 1))))
SPECIAL(atanh, 1 / AWAY((1 - x) * (1 + x)))
SPECIAL(erf, ERF_SLOPE * exp(-x * x))
SPECIAL(erfc, ERF_SLOPE * exp(-x * x))

/* erfc underflows near x = 27. From x = 20 on, 12 terms of the asymptotic series of erfcx are exact in doubles. */
#define ERFCX_SERIES_FROM 20
#define ERFCX_TERMS 12
#define ONE_OVER_ROOT_PI 0.56418958354775629

/* exp(x^2) erfc(x) */
INLINE Ball erfcx_of(Ball a) {
    if (!(a.v > ERFCX_SERIES_FROM)) return mul(exp_of(mul(a, a)), erfc_of(a));
    double sum = 1;
    for (int k = ERFCX_TERMS; k > 0; k--) sum = 1 - sum * (k - 0.5) / (a.v * a.v);
    return over(ball(sum * ONE_OVER_ROOT_PI, LIBRARY), a);
}

INLINE Point point_at(double u) {
    Point p = {.u = exact(u), .v = rounded(1 - u), .log_u = log_of(exact(u)), .log_v = log1p_of(exact(-u))};
    return p;
}

/* The point with u / (1 - u) = odds. Both u and 1 - u keep all their digits. */
INLINE Point point_of_odds(Ball odds) {
    Ball v = over(exact(1), add(exact(1), odds));
    Point p = {.u = mul(odds, v), .v = v, .log_u = neg(log1p_of(over(exact(1), odds))), .log_v = neg(log1p_of(odds))};
    return p;
}

INLINE Point point_of_logit(double logit) { return point_of_odds(exp_of(exact(logit))); }

/* log(u / (1 - u)) */
INLINE Ball logit_of(double u) { return log_of(over(exact(u), rounded(1 - u))); }

/* The inverse of the logit, with no bound. */
INLINE double logistic(double y) { return 1 / (1 + exp(-y)); }
