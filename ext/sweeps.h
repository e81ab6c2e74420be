/* Builds the inner loops for each width and instruction set, and picks among them at run time.
   This part is C because Cython can neither mark a loop for lanes nor give a function a target. */
#ifndef SEABIRD_SWEEPS_H
#define SEABIRD_SWEEPS_H
#include "elementary.h"
#include "operations.h"

#define MOST_TERMS 6 /* in one OP_DOT */
#define WIDE 4

#if defined(__clang__)
/* Left to itself, clang unrolls so short a loop first, and then finds nothing to put in lanes. */
#define WIDE_SIMD _Pragma("clang loop vectorize(assume_safety) vectorize_width(4) unroll(disable)")
#pragma clang diagnostic ignored "-Wpass-failed"
#elif defined(__GNUC__)
#define WIDE_SIMD _Pragma("omp simd")
#else
#define WIDE_SIMD __pragma(loop(ivdep))
#endif

#define TARGET
#define SIMD
#define W 1
#define NAME(name) name##_narrow
#include "variant.h"
#define SIMD WIDE_SIMD
#define W WIDE
#define NAME(name) name##_wide
#include "variant.h"

#if defined(__GNUC__) && defined(__x86_64__) && !defined(SEABIRD_BASELINE_ONLY)
#undef TARGET
#define TARGET __attribute__((target("avx2")))
#define SIMD
#define W 1
#define NAME(name) name##_narrow_avx2
#include "variant.h"
#define SIMD WIDE_SIMD
#define W WIDE
#define NAME(name) name##_wide_avx2
#include "variant.h"
#include <cpuid.h>
static int has_avx2;
/* Asks the processor and the system. With zig, __builtin_cpu_supports always says no. */
__attribute__((constructor)) static void look_for_avx2(void) {
    unsigned a, b, c, d, saved_registers;
    if (!__get_cpuid(1, &a, &b, &c, &d) || !(c & bit_OSXSAVE) || !(c & bit_AVX)) return;
    __asm__ volatile("xgetbv" : "=a"(saved_registers), "=d"(d) : "c"(0));
    has_avx2 = (saved_registers & 6) == 6 && __get_cpuid_count(7, 0, &a, &b, &c, &d) && b & bit_AVX2;
}
#define BEST(name) (has_avx2 ? name##_avx2 : name)
#else
static const int has_avx2 = 0;
#define BEST(name) name
#endif

#define AT_WIDTH(name, width) ((width) == 1 ? BEST(name##_narrow) : BEST(name##_wide))
#define sweep(width, ...) AT_WIDTH(sweep, width)(__VA_ARGS__)
#define gather(width, ...) AT_WIDTH(gather, width)(__VA_ARGS__)
#define accumulate(...) AT_WIDTH(accumulate, WIDE)(__VA_ARGS__)
#define small_binomials(...) BEST(small_binomials_wide)(__VA_ARGS__)
#define factorise(width, ...) AT_WIDTH(factorise, width)(__VA_ARGS__)
#define solve(width, ...) AT_WIDTH(solve, width)(__VA_ARGS__)
#define solve_transposed(width, ...) AT_WIDTH(solve_transposed, width)(__VA_ARGS__)
#define outer_product(width, ...) AT_WIDTH(outer_product, width)(__VA_ARGS__)
#define noda_step(width, ...) AT_WIDTH(noda_step, width)(__VA_ARGS__)
#endif
