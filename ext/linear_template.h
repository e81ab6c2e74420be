/* The LU factors of sI - A, and solutions with them, for W matrices of one pattern at once. */

#define ENTRIES(from, to) for (ptrdiff_t p = (from); p < (to); p++)

/* Leaves the reciprocal of each pivot on the diagonal. A lane is `sound` if all its pivots are positive. */
TARGET static void NAME(factorise)(const Pattern *m, const double *entries, const double *shifts,
                                   double *factors, double *row, double *sound) {
    const int32_t *starts = m->starts, *columns = m->columns, *diagonal = m->diagonal;
    memset(factors, 0, m->size * W * sizeof(double));
    ENTRIES(0, m->n_entries) { LANES AT(factors, m->places[p])[l] -= AT(entries, p)[l]; }
    LANES sound[l] = 1.0;
    for (ptrdiff_t i = 0; i < m->n; i++) {
        double *pivot = AT(factors, diagonal[i]);
        LANES pivot[l] += shifts[l];
        if (starts[i] < diagonal[i]) {
            ENTRIES(starts[i], starts[i + 1]) { LANES AT(row, columns[p])[l] = AT(factors, p)[l]; }
            ENTRIES(starts[i], diagonal[i]) {
                int32_t above = columns[p];
                LANES AT(factors, p)[l] = AT(row, above)[l] * AT(factors, diagonal[above])[l];
                for (ptrdiff_t q = diagonal[above] + 1; q < starts[above + 1]; q++) {
                    LANES AT(row, columns[q])[l] -= AT(factors, p)[l] * AT(factors, q)[l];
                }
            }
            ENTRIES(diagonal[i], starts[i + 1]) { LANES AT(factors, p)[l] = AT(row, columns[p])[l]; }
        }
        LANES {
            sound[l] = pivot[l] > 0.0 ? sound[l] : 0.0;
            pivot[l] = 1.0 / pivot[l];
        }
    }
}

#define SUBTRACT(from, times) LANES AT(x, from)[l] -= AT(factors, p)[l] * AT(x, times)[l]
#define DIVIDE_BY_PIVOT(i) LANES AT(x, i)[l] *= AT(factors, diagonal[i])[l]

TARGET static void NAME(solve)(const Pattern *m, const double *factors, double *x) {
    const int32_t *starts = m->starts, *columns = m->columns, *diagonal = m->diagonal;
    for (ptrdiff_t i = 0; i < m->n; i++) {
        ENTRIES(starts[i], diagonal[i]) { SUBTRACT(i, columns[p]); }
    }
    for (ptrdiff_t i = m->n - 1; i >= 0; i--) {
        ENTRIES(diagonal[i] + 1, starts[i + 1]) { SUBTRACT(i, columns[p]); }
        DIVIDE_BY_PIVOT(i);
    }
}

TARGET static void NAME(solve_transposed)(const Pattern *m, const double *factors, double *x) {
    const int32_t *starts = m->starts, *columns = m->columns, *diagonal = m->diagonal;
    for (ptrdiff_t i = 0; i < m->n; i++) {
        DIVIDE_BY_PIVOT(i);
        ENTRIES(diagonal[i] + 1, starts[i + 1]) { SUBTRACT(columns[p], i); }
    }
    for (ptrdiff_t i = m->n - 1; i >= 0; i--) {
        ENTRIES(starts[i], diagonal[i]) { SUBTRACT(columns[p], i); }
    }
}

/* At the entries of A. */
TARGET static void NAME(outer_product)(const Pattern *m, const double *left, const double *right,
                                       double *entries) {
    ENTRIES(0, m->n_entries) {
        const double *a = AT(left, m->rows[p]), *b = AT(right, m->columns[m->places[p]]);
        LANES AT(entries, p)[l] = a[l] * b[l];
    }
}

/* One inverse iteration of x, which sums to 1, in the wanted lanes. The shift is above the
   eigenvalue by about `gaps`, and by at least `least_gaps`. */
TARGET static void NAME(noda_step)(const Pattern *m, const double *factors, double *x, double *y,
                                   const double *wanted, double *gaps, double *least_gaps) {
    double total[W], least[W];
    memcpy(y, x, m->n * W * sizeof(double));
    NAME(solve)(m, factors, y);
    LANES total[l] = 0.0, least[l] = INFINITY;
    ENTRIES(0, m->n) {
        LANES {
            double ratio = AT(x, p)[l] / AT(y, p)[l];
            total[l] += AT(y, p)[l];
            least[l] = ((ratio > 0.0) & (ratio < least[l])) ? ratio : least[l];
        }
    }
    LANES gaps[l] = total[l] = 1.0 / total[l], least_gaps[l] = least[l];
    ENTRIES(0, m->n) {
        LANES {
            double next = AT(y, p)[l] * total[l], last = AT(x, p)[l];
            AT(x, p)[l] = wanted[l] != 0.0 ? next : last;
        }
    }
}
