/* Elementary functions that, unlike the system's, give the same bits at every width and on every
   system. exp and log have no branches or calls, so that compilers put them in vector lanes. Both
   are good to a few units in the last place. */
#ifndef SEABIRD_ELEMENTARY_H
#define SEABIRD_ELEMENTARY_H
#include <math.h>
#include <stdint.h>
#include <string.h>

#if defined(__GNUC__)
#define INLINE static inline __attribute__((always_inline))
#else
#define INLINE static __forceinline
#endif

#define LN2_HIGH 0.693147180369123816490
#define LN2_LOW 1.90821492927058770002e-10
#define HALF_LOG_TWO_PI 0.91893853320467274178
#define ROUNDER 6755399441055744.0 /* 1.5 * 2^52: adding it leaves an integer in the low bits */

INLINE uint64_t bits_of(double x) { uint64_t bits; memcpy(&bits, &x, 8); return bits; }
INLINE double from_bits(uint64_t bits) { double x; memcpy(&x, &bits, 8); return x; }
INLINE double power_of_two(double k) { return from_bits((bits_of(k + ROUNDER) + 1023) << 52); }

INLINE double lane_exp(double x) {
    x = x < -750.0 ? -750.0 : x;
    x = x > 750.0 ? 750.0 : x;
    double k = (x * 1.44269504088896340736 + ROUNDER) - ROUNDER;
    double r = (x - k * LN2_HIGH) - k * LN2_LOW, r2 = r * r, r4 = r2 * r2;
    double low = (1.0 / 2 + r * (1.0 / 6)) + r2 * (1.0 / 24 + r * (1.0 / 120));
    double middle = (1.0 / 720 + r * (1.0 / 5040)) + r2 * (1.0 / 40320 + r * (1.0 / 362880));
    double high = (1.0 / 3628800 + r * (1.0 / 39916800))
        + r2 * (1.0 / 479001600 + r * (1.0 / 6227020800.0));
    double series = 1.0 + (r + r2 * (low + r4 * (middle + r4 * high)));
    /* Two factors, because 2^k alone may be out of range when the result is not. */
    double half = (k * 0.5 + ROUNDER) - ROUNDER;
    return series * power_of_two(half) * power_of_two(k - half);
}

INLINE double lane_log(double x) {
    double lift = x < 1e-300 ? 100.0 : 0.0; /* brings subnormal numbers into range */
    uint64_t root_half = 0x3fe6a09e667f3bcdULL;
    uint64_t bits = bits_of(x * power_of_two(lift)) + (0x3ff0000000000000ULL - root_half);
    double k = (from_bits(bits_of(ROUNDER) + (bits >> 52)) - ROUNDER) - 1023.0 - lift;
    double m = from_bits((bits & 0x000fffffffffffffULL) + root_half);
    double s = (m - 1.0) / (m + 1.0), z = s * s, z2 = z * z, z4 = z2 * z2;
    double low = (2.0 / 3 + z * (2.0 / 5)) + z2 * (2.0 / 7 + z * (2.0 / 9));
    double middle = (2.0 / 11 + z * (2.0 / 13)) + z2 * (2.0 / 15 + z * (2.0 / 17));
    double series = low + z4 * (middle + z4 * (2.0 / 19 + z * (2.0 / 21)));
    double result = k * LN2_HIGH + (2.0 * s + (s * z * series + k * LN2_LOW));
    result = x < INFINITY ? result : x;
    result = x == 0.0 ? -INFINITY : result;
    return x < 0.0 ? NAN : result;
}

INLINE double lane_logistic(double x) { return 1.0 / (1.0 + lane_exp(-x)); }

INLINE double unless_zero(double first, double result) { return first != 0.0 ? result : 0.0; }

INLINE double choose(double condition, double yes, double no) {
    double chosen = condition != 0.0 ? yes : no;
    return condition == condition ? chosen : condition;
}

/* The part of `whole` that `amount` takes, which is never more than all of it. */
INLINE double portion(double amount, double whole) {
    return amount == 0.0 ? 0.0 : amount >= whole ? 1.0 : amount / whole;
}

/* The quotient undoes the rounding of 1 + x. */
static inline double log_one_plus(double x) {
    double sum = 1.0 + x;
    return sum == 1.0 || sum == INFINITY ? x : lane_log(sum) * (x / (sum - 1.0));
}

static inline double raise_to(double base, double exponent) {
    if (fabs(exponent) <= 64.0 && exponent == (int)exponent) {
        double product = 1.0;
        for (int n = (int)fabs(exponent); n > 0; n >>= 1, base *= base) {
            if (n & 1) product *= base;
        }
        return exponent < 0.0 ? 1.0 / product : product;
    }
    if (!(base > 0.0 && base < INFINITY && isfinite(exponent))) return pow(base, exponent);
    if (exponent == 0.5) return sqrt(base);
    if (exponent == -0.5) return 1.0 / sqrt(base);
    return lane_exp(exponent * lane_log(base));
}

/* Stirling's series, after the recurrence has carried x to where the series is exact. */
static inline double log_gamma(double x) {
    double product = 1.0;
    if (!(x > 0.0 && x < INFINITY)) return lgamma(x);
    if (x == 1.0 || x == 2.0) return 0.0;
    for (; x < 10.0; x += 1.0) product *= x;
    double f = 1.0 / (x * x);
    double series = 1.0 / 12 - f * (1.0 / 360 - f * (1.0 / 1260 - f * (1.0 / 1680
        - f * (1.0 / 1188 - f * (691.0 / 360360 - f / 156)))));
    return (x - 0.5) * lane_log(x) - x + HALF_LOG_TWO_PI + series / x - lane_log(product);
}

static inline double digamma(double x) {
    double shift = 0.0;
    if (!(x > 0.0)) return NAN;
    for (; x < 12.0; x += 1.0) shift -= 1.0 / x;
    double f = 1.0 / (x * x);
    return shift + lane_log(x) - 0.5 / x
        - f * (1.0 / 12 - f * (1.0 / 120 - f * (1.0 / 252 - f * (1.0 / 240 - f / 132))));
}
#endif
