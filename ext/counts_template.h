/* Binomial draws with small means, by inversion, for many rows at once. One at a time, each draw's
   unforeseeable branches cost more than its arithmetic. */

#ifndef SEABIRD_COUNTS_ONCE
#define SEABIRD_COUNTS_ONCE
#define TABULATED 2048
#define LARGEST_INVERTED_MEAN 24
#define LONGEST_INVERSION 160 /* the tail beyond it is below the rounding of a uniform number */
#define ROUNDING_OF_A_SUM 1e-12
#define CHUNK 16
#define ROWS WIDE_SIMD for (int r = 0; r < CHUNK; r++)

/* The next uniform number of a SplitMix64 stream, strictly between 0 and 1. */
INLINE double split_mix(uint64_t *state) {
    uint64_t z = *state += 0x9E3779B97F4A7C15ULL;
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9ULL;
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBULL;
    return from_bits(((z ^ (z >> 31)) >> 12) | 0x3FF0000000000000ULL) - (1.0 - 1.0 / 9007199254740992.0);
}

INLINE int any_of(const double *flags) {
    uint64_t bits = 0;
    for (int r = 0; r < CHUNK; r++) bits |= bits_of(flags[r]);
    return bits != 0;
}
#endif

#if W > 1
/* Of CHUNK rows' `left` units, those that take an edge with the probability `value / room`.
   A row that needs another method gets -1, and then the result is true. */
TARGET static int NAME(small_binomials)(const double *left, const double *value, const double *room,
                                        const uint64_t *keys, uint64_t label,
                                        const double *reciprocals, double *moved) {
    double n[CHUNK], p[CHUNK], u[CHUNK], mass[CHUNK], base[CHUNK], odds[CHUNK], k[CHUNK];
    double large[CHUNK], going[CHUNK];
    ROWS {
        double some = ((value[r] > 0.0) & (left[r] > 0.0)) ? left[r] : 0.0;
        moved[r] = value[r] >= room[r] - ROUNDING_OF_A_SUM ? some : 0.0;
        n[r] = value[r] >= room[r] - ROUNDING_OF_A_SUM ? 0.0 : some;
    }
    if (!any_of(n)) return 0;
    ROWS {
        uint64_t state = keys[r] + label;
        u[r] = split_mix(&state);
    }
    ROWS {
        p[r] = value[r] / room[r];
        double rarer = p[r] > 0.5 ? 1.0 - p[r] : p[r];
        large[r] = ((n[r] >= TABULATED) | (n[r] * rarer >= LARGEST_INVERTED_MEAN)) ? 1.0 : 0.0;
        n[r] = large[r] != 0.0 ? 0.0 : n[r];
        rarer = n[r] > 0.0 ? rarer : 0.0;
        u[r] = p[r] > 0.5 ? 1.0 - u[r] : u[r];
        base[r] = 1.0 - rarer, odds[r] = rarer / base[r], mass[r] = 1.0, k[r] = 0.0;
        going[r] = n[r];
    }
    while (any_of(going)) { /* the mass of 0 is base^n, by squaring */
        ROWS {
            double half = ((0.5 * going[r] - 0.25) + ROUNDER) - ROUNDER;
            mass[r] *= going[r] > 2.0 * half ? base[r] : 1.0;
            base[r] *= base[r], going[r] = half;
        }
    }
    for (int step = 0; step < LONGEST_INVERSION; step += 2) {
        double now = step, first = reciprocals[step + 1], second = reciprocals[step + 2];
        ROWS {
            double rest = u[r] - mass[r], next = mass[r] * ((n[r] - now) * odds[r] * first);
            k[r] += (u[r] > mass[r] ? 1.0 : 0.0) + (rest > next ? 1.0 : 0.0);
            u[r] = rest - next, mass[r] = next * ((n[r] - now - 1.0) * odds[r] * second);
            going[r] = u[r] > mass[r] ? 1.0 : 0.0;
        }
        if (!any_of(going)) break;
    }
    ROWS {
        double rare = k[r] < n[r] ? k[r] : n[r];
        moved[r] += (p[r] > 0.5 ? n[r] - rare : rare) - large[r];
    }
    return any_of(large);
}
#endif
