/* The sweep over runs of instructions, with W numbers in each slot. */

#define AT(array, slot) ((array) + (ptrdiff_t)(slot) * W)
#define LANES SIMD for (int l = 0; l < W; l++)
#define INSTRUCTIONS(arity) for (int32_t left_to_do = run->count; left_to_do > 0; left_to_do--, a += (arity), out += W)
/* An argument is its slot times WIDE, so that a load can scale it unaided at either width. */
#define SLOT(argument) ((const double *)((const char *)values + (ptrdiff_t)(argument) * (8 * W / WIDE)))
#define OPERAND(k) SLOT(a[k])
#define A OPERAND(0)[l]
#define B OPERAND(1)[l]
#define C OPERAND(2)[l]

#define FORWARD(arity, result) INSTRUCTIONS(arity) { LANES out[l] = (result); } break
/* Gathers first, so that the costly part fills the vector registers at any width. */
#define FORWARD_IN_PLACE(function) { \
    double *all = out; \
    INSTRUCTIONS(1) { LANES out[l] = A; } \
    ptrdiff_t size = out - all; \
    WIDE_SIMD for (ptrdiff_t j = 0; j < size; j++) all[j] = function(all[j]); \
} break
/* Sums of products are nearly all the work, and wait on loads. So one load fetches both arguments of
   a product, whose order does not matter, and the lanes are not left to the compiler to find. */
#if W > 1 && defined(__GNUC__)
typedef double NAME(Vector) __attribute__((vector_size(8 * W), aligned(8), may_alias));
#else
typedef double NAME(Vector);
#endif
#define VECTOR(slot) (*(NAME(Vector) *)((slot) + l))
#define PRODUCT(k) (memcpy(&pair, a + 2 * (k), 8), VECTOR(SLOT((uint32_t)pair)) * VECTOR(SLOT(pair >> 32)))
#define FORWARD_DOT(terms) INSTRUCTIONS(2 * (terms)) { \
    for (size_t l = 0; l < W; l += sizeof(NAME(Vector)) / 8) { \
        uint64_t pair; \
        NAME(Vector) sum = PRODUCT(0); \
        for (int k = 1; k < (terms); k++) sum += PRODUCT(k); \
        VECTOR(out) = sum; \
    } \
} break

TARGET static void NAME(sweep)(const Run *run, const Run *end, const int32_t *arguments,
                               double *values) {
    for (; run < end; run++) {
        const int32_t *a = arguments + run->first_argument;
        double *out = AT(values, run->first_slot);
        switch (run->op) {
        case OP_DOT:
            switch (run->arity / 2) {
            case 1: FORWARD_DOT(1);
            case 2: FORWARD_DOT(2);
            case 3: FORWARD_DOT(3);
            case 4: FORWARD_DOT(4);
            case 5: FORWARD_DOT(5);
            case 6: FORWARD_DOT(6);
            }
            break;
        case OP_EXP: FORWARD_IN_PLACE(lane_exp);
        case OP_LOG: FORWARD_IN_PLACE(lane_log);
        case OP_LOGISTIC: FORWARD_IN_PLACE(lane_logistic);
        case OP_LGAMMA: FORWARD(1, log_gamma(A));
        case OP_DIGAMMA: FORWARD(1, digamma(A));
        case OP_GUARD: FORWARD(1, A >= -GUARD_TOLERANCE ? 0.0 : NAN);
        case OP_SUB: FORWARD(2, A - B);
        case OP_DIV: FORWARD(2, A / B);
        case OP_POW: FORWARD(2, raise_to(A, B));
        case OP_LESS: FORWARD(2, A < B ? 1.0 : A >= B ? 0.0 : NAN);
        case OP_EQUAL: FORWARD(2, A == B ? 1.0 : 0.0);
        case OP_PORTION: FORWARD(2, portion(A, B));
        case OP_TIMES: FORWARD(2, unless_zero(A, A * B));
        case OP_OVER: FORWARD(2, unless_zero(A, A / B));
        case OP_SELECT: FORWARD(3, choose(A, B, C));
        }
    }
}

TARGET static void NAME(gather)(double *out, const double *values, const int32_t *a,
                                ptrdiff_t count) {
    for (ptrdiff_t i = 0; i < count; i++) { LANES AT(out, i)[l] = OPERAND(i)[l]; }
}

/* Adds each of some slots, times a weight for each lane, to its own sum. */
TARGET static void NAME(accumulate)(double *sums, const double *weights, const double *values,
                                    const int32_t *slots, ptrdiff_t count) {
    for (ptrdiff_t i = 0; i < count; i++) {
        LANES AT(sums, i)[l] += unless_zero(weights[l], weights[l] * AT(values, slots[i])[l]);
    }
}

/* MSVC's own headers, which come later, use these names. */
#undef A
#undef B
#undef C
