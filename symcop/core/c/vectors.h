/* Vectors of WIDTH doubles, and their exp and log, each within a few units in the last place.

   A comparison of vectors gives a Mask, whose entries are -1 (all bits set) where it holds, and 0 elsewhere. */
#include <math.h>
#include <string.h>

#ifdef __FAST_MATH__
#error "The error bounds depend on rounding, infinities and NaN; compile without -ffast-math."
#endif

#define INLINE static inline __attribute__((always_inline))
typedef double Vector __attribute__((vector_size(8 * WIDTH), aligned(8), may_alias));
typedef int64_t Mask __attribute__((vector_size(8 * WIDTH), aligned(8), may_alias));
typedef uint64_t Bits __attribute__((vector_size(8 * WIDTH)));

#define MANTISSA_BITS 52
#define EXPONENT_BIAS 1023
#define SMALLEST_NORMAL 0x1p-1022

#define LN2 0.6931471805599453
#define ONE_OVER_LN2 1.4426950408889634
#define ONE_OVER_ROOT_PI 0.56418958354775629
#define LN2_HIGH 0x1.62e42feep-1 /* its last 21 bits are 0, so a multiple by an exponent is exact */
#define LN2_LOW 0x1.a39ef35793c76p-33
#define ROUNDER 0x1.8p52         /* adding it leaves the nearest whole number in the last bits */

/* x in every entry, and the absolute value. */
INLINE Vector all(double x) { return x - (Vector){0}; }
INLINE Vector size_of(Vector x) { return (Vector)((Mask)x & INT64_MAX); }
#define PICK(test, yes, no) pick((Mask)(test), yes, no)

/* `pick` is test ? yes : no for each entry. `least` and `most` are the minimum and the maximum, and keep a NaN in x.
   ANY is whether a mask holds in some entry. */
#if WIDTH == 8
#define SIGNS(test) _mm512_movepi64_mask((__m512i)(test))
INLINE Vector pick(Mask test, Vector yes, Vector no) { return _mm512_mask_blend_pd(SIGNS(test), no, yes); }
INLINE Vector least(Vector x, Vector limit) { return _mm512_min_pd(limit, x); }
INLINE Vector most(Vector x, Vector limit) { return _mm512_max_pd(limit, x); }
#define ANY(test) SIGNS(test)
INLINE Vector sqrt_of(Vector x) { return _mm512_sqrt_pd(x); }
#elif WIDTH == 4
INLINE Vector pick(Mask test, Vector yes, Vector no) { return _mm256_blendv_pd(no, yes, (Vector)test); }
INLINE Vector least(Vector x, Vector limit) { return _mm256_min_pd(limit, x); }
INLINE Vector most(Vector x, Vector limit) { return _mm256_max_pd(limit, x); }
#define ANY(test) _mm256_movemask_pd((Vector)(test))
INLINE Vector sqrt_of(Vector x) { return _mm256_sqrt_pd(x); }
#else
INLINE Vector pick(Mask test, Vector yes, Vector no) { return (Vector)((test & (Mask)yes) | (~test & (Mask)no)); }
INLINE Vector least(Vector x, Vector limit) { return PICK(x > limit, limit, x); }
INLINE Vector most(Vector x, Vector limit) { return PICK(x < limit, limit, x); }
#define ANY(test) any((Mask)(test))
INLINE int any(Mask test) { return (test[0] | test[1]) != 0; }
INLINE Vector sqrt_of(Vector x) { return (Vector){sqrt(x[0]), sqrt(x[1])}; }
#endif

INLINE double total_of(Vector x) {
    double total = 0;
    for (int i = 0; i < WIDTH; i++) total += x[i];
    return total;
}

/* 2^k, from k + ROUNDER. */
INLINE Vector power_of_two(Vector rounded) { return (Vector)(((Bits)rounded + EXPONENT_BIAS) << MANTISSA_BITS); }

/* With x = k log 2 + r: exp(r) - 1 by its Taylor series, and k + ROUNDER. */
INLINE Vector reduced_expm1(Vector x, Vector *rounded) {
    *rounded = x * ONE_OVER_LN2 + ROUNDER;
    const Vector k = *rounded - ROUNDER;
    const Vector r = (x - k * LN2_HIGH) - k * LN2_LOW;
    const Vector r2 = r * r;
    const Vector r4 = r2 * r2;
    const Vector first = (1. / 2 + r * (1. / 6)) + r2 * (1. / 24 + r * (1. / 120));
    const Vector second = (1. / 720 + r * (1. / 5040)) + r2 * (1. / 40320 + r * (1. / 362880));
    const Vector third = (1. / 3628800 + r * (1. / 39916800)) + r2 * (1. / 479001600 + r * (1. / 6227020800));
    return r + r2 * (first + r4 * (second + r4 * third));
}

/* Each function has a quick form `usual_` for ordinary arguments, and a slower form `any_` that takes all. */
#define LARGEST_EXPONENT 700 /* up to here exp is a normal double */
#define BEYOND_RANGE 800     /* from here exp surely over- or underflows, so a larger argument changes nothing */
#define NEGLIGIBLE 0x1p-60   /* below it a series adds nothing, and would report an underflow that is no loss */

INLINE Vector unless_negligible(Vector x) { return (Vector)((Mask)x & ~(Mask)(size_of(x) < NEGLIGIBLE)); }
INLINE Mask is_large(Vector x) { return (Mask)(size_of(x) > LARGEST_EXPONENT); }
INLINE Mask is_abnormal(Vector x) { return ~((Mask)(x >= SMALLEST_NORMAL) & (Mask)(x < INFINITY)); }

INLINE Vector usual_exp(Vector x) {
    Vector rounded;
    const Vector rise = reduced_expm1(unless_negligible(x), &rounded);
    const Vector power = power_of_two(rounded);
    return power * rise + power;
}

/* 2^k may be no double, so it is applied in two halves. Their product raises the flag if it leaves the range. */
INLINE Vector any_exp(Vector x) {
    Vector rounded;
    const Vector clipped = most(least(x, all(BEYOND_RANGE)), all(-BEYOND_RANGE));
    const Vector rise = reduced_expm1(unless_negligible(clipped), &rounded);
    const Vector half = (rounded - ROUNDER) * 0.5 + ROUNDER;
    return (1 + rise) * power_of_two(half) * power_of_two(rounded - (half - ROUNDER));
}

INLINE Vector usual_expm1(Vector x) {
    Vector rounded;
    const Vector usual = unless_negligible(x);
    const Vector rise = reduced_expm1(usual, &rounded);
    const Vector power = power_of_two(rounded);
    return PICK(usual == 0, x, power * rise + (power - 1));
}

INLINE Vector any_expm1(Vector x) {
    const Vector above = most(x, all(-LARGEST_EXPONENT));
    return pick(is_large(above), any_exp(above), usual_expm1(least(above, all(LARGEST_EXPONENT))));
}

/* Finds k and returns f, where x = 2^k (1 + f) and 1 + f lies between the square roots of 1/2 and of 2. */
INLINE Vector split_off_exponent(Vector x, Vector *k) {
    const uint64_t root_of_half = 0x3fe6a09e667f3bcd;
    const uint64_t one = 0x3ff0000000000000;
    const Bits exponent = ((Bits)x + (one - root_of_half)) >> MANTISSA_BITS;
    /* A whole number put in the last bits of 2^52 is added to it, which converts it to a double. */
    *k = (Vector)(exponent | (Bits)all(0x1p52)) - (0x1p52 + EXPONENT_BIAS);
    return (Vector)((Bits)x - (exponent << MANTISSA_BITS) + one) - 1;
}

/* k log 2 + log(1 + f). With s = f / (2 + f): log(1 + f) = 2 atanh(s) = f - s (f - 2 s^2 / 3 - 2 s^4 / 5 - ...). */
INLINE Vector log_of_parts(Vector k, Vector f) {
    const Vector s = unless_negligible(f) / (2 + f);
    const Vector s2 = s * s;
    const Vector s4 = s2 * s2;
    const Vector s8 = s4 * s4;
    const Vector first = (2. / 3 + s2 * (2. / 5)) + s4 * (2. / 7 + s2 * (2. / 9));
    const Vector second = (2. / 11 + s2 * (2. / 13)) + s4 * (2. / 15 + s2 * (2. / 17));
    const Vector series = s2 * (first + s8 * (second + s8 * (2. / 19)));
    return k * LN2 + (f - s * (f - series));
}

INLINE Vector usual_log(Vector x) {
    Vector k;
    const Vector f = split_off_exponent(x, &k);
    return log_of_parts(k, f);
}

/* The next three are for log |whole|, given change = whole - 1 as well. Near 1 the change is f itself, with all its
   digits. Somewhat further out 1 + change loses little, and beyond that `whole` is the better. */
INLINE Vector near_argument(Vector whole, Vector change) {
    return pick((Mask)(change > -0.5) & (Mask)(change < 1), 1 + change, size_of(whole));
}

INLINE Vector usual_log_near(Vector whole, Vector change) {
    Vector k;
    const Vector f = split_off_exponent(near_argument(whole, change), &k);
    return log_of_parts(k, pick((Mask)(k == 0) & (Mask)(size_of(change) < 0.5), change, f));
}

static double any_log_near(double whole, double change) {
    return change > -0.5 && change < 1 ? log1p(change) : log(fabs(whole));
}

#define ERFCX_SERIES_FROM 20 /* erfc underflows near 26.5 */
#define ERFCX_TERMS 12       /* the last is then below 1e-23 */

/* exp(x^2) erfc(x), by its asymptotic series for a large x. The fma puts back what the rounding of x^2 has lost. */
static double erfcx(double x) {
    if (!(x > ERFCX_SERIES_FROM)) {
        const double square = x * x;
        return exp(square) * erfc(x) * (1 + fma(x, x, -square));
    }
    double sum = 1;
    for (int k = ERFCX_TERMS; k > 0; k--) sum = 1 - sum * (k - 0.5) / x / x;
    return sum * ONE_OVER_ROOT_PI / x;
}
