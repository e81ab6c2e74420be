# Moves amounts along the edges of a sparse matrix, as expectations or in whole units by chance.
#
# Each draw has its own stream of uniform numbers, named by a row's key and an edge's label, and
# nearly always rises with the first of them. So two runs whose rates differ a little stay close.
# The samplers are exact: inversion for small means, and otherwise the transformed rejection of
# Hormann (1993), BTRS for the binomial and PTRS for the Poisson.

from libc.math cimport fabs, floor, sqrt

cdef enum:
    TABULATED = 2048
    LARGEST_INVERTED_MEAN = 24
    LONGEST_INVERSION = 160  # the tail beyond it is below the rounding of a uniform number

cdef double LARGEST_STOCHASTIC = 1e12  # above it chance is negligible, and rounding is not
cdef double ROUNDING_OF_A_SUM = 1e-12
cdef double log_factorials[TABULATED]
cdef double reciprocals[TABULATED]


cdef void tabulate() noexcept:
    cdef int k
    for k in range(1, TABULATED):
        log_factorials[k], reciprocals[k] = lgamma(k + 1.0), 1.0 / k


tabulate()


cdef inline double log_factorial(double k) noexcept nogil:
    if k < TABULATED:
        return log_factorials[<int>k]
    return (k + 0.5) * log(k) - k + 0.91893853320467274 + 1 / (12 * k)


cdef inline double split_mix(uint64_t* state) noexcept nogil:
    """The next uniform number of a SplitMix64 stream, strictly between 0 and 1."""
    state[0] += 0x9E3779B97F4A7C15ULL
    cdef uint64_t z = state[0]
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9ULL
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBULL
    return (<int64_t>((z ^ (z >> 31)) >> 12) + 0.5) * 2.220446049250313e-16


cdef inline double binomial_by_inversion(
    double n, double p, bint falling, uint64_t state
) noexcept nogil:
    cdef double u = split_mix(&state), mass = 1, base = 1 - p, odds = p / (1 - p), left = n
    cdef int k = 0, power
    u = 1 - u if falling else u
    if u <= 1 - n * p:
        return 0
    if n < TABULATED:
        power = <int>n
        while power:
            mass *= base if power & 1 else 1
            base *= base
            power >>= 1
    else:
        mass = exp(n * log1p(-p))
    while u > mass and left > 0 and k < LONGEST_INVERSION:
        u -= mass
        k += 1
        mass *= left * odds * reciprocals[k]
        left -= 1
    return k


cdef double binomial_by_rejection(double n, double p, bint falling, uint64_t state) noexcept nogil:
    cdef double sd = sqrt(n * p * (1 - p)), b = 1.15 + 2.53 * sd
    cdef double a = -0.0873 + 0.0248 * b + 0.01 * p, u, v, edge, k, mode
    while True:
        u = (split_mix(&state) - 0.5) * (-1 if falling else 1)
        v = split_mix(&state)
        edge = 0.5 - fabs(u)
        k = floor((2 * a / edge + b) * u + n * p + 0.5)
        if k < 0 or k > n:
            continue
        if edge >= 0.07 and v * b <= 0.92 * b - 4.2:
            return k
        mode = floor((n + 1) * p)
        if log(v * (2.83 + 5.1 / b) * sd / (a / (edge * edge) + b)) <= (
            log_factorial(mode) - log_factorial(k) + log_factorial(n - mode)
            - log_factorial(n - k) + (k - mode) * log(p / (1 - p))
        ):
            return k


cdef inline double binomial_count(double n, double p, uint64_t state) noexcept nogil:
    if not n <= LARGEST_STOCHASTIC:
        return floor(n * p)
    cdef double rarer = min(p, 1 - p), k
    if n * rarer < LARGEST_INVERTED_MEAN:
        k = binomial_by_inversion(n, rarer, p > 0.5, state)
    else:
        k = binomial_by_rejection(n, rarer, p > 0.5, state)
    return n - k if p > 0.5 else k


cdef double poisson_count(double mean, uint64_t state) noexcept nogil:
    cdef double u, v, mass, a, b, edge, k
    cdef int count = 0
    if not mean <= LARGEST_STOCHASTIC:
        return floor(mean)
    if mean < LARGEST_INVERTED_MEAN:
        u, mass = split_mix(&state), exp(-mean)
        while u > mass and count < LONGEST_INVERSION:
            u -= mass
            count += 1
            mass *= mean * reciprocals[count]
        return count
    b = 0.931 + 2.53 * sqrt(mean)
    a = -0.059 + 0.02483 * b
    while True:
        u = split_mix(&state) - 0.5
        v = split_mix(&state)
        edge = 0.5 - fabs(u)
        k = floor((2 * a / edge + b) * u + mean + 0.43)
        if edge >= 0.07 and v <= 0.9277 - 3.6224 / (b - 2):
            return k
        if k >= 0 and log(v * (1.1239 + 1.1328 / (b - 3.4)) / (a / (edge * edge) + b)) <= (
            k * log(mean) - mean - log_factorial(k)
        ):
            return k


cdef class Flow:
    """Edges among `size` states, sorted by origin. Each takes its value from one of `columns`.

    An edge whose origin is -1 brings in new units, and its value is their expected number. The
    values of any other origin's edges are probabilities, and what they leave over is lost.
    """

    cdef const int64_t[::1] origins, targets, columns
    cdef Py_ssize_t size, width

    def __init__(self, Py_ssize_t size, origins, targets, columns):
        origins, targets, columns = (np.array(a, np.int64) for a in (origins, targets, columns))
        if not (len(origins) == len(targets) == len(columns)) or not np.all(
            (-1 <= origins) & (origins < size) & (0 <= targets) & (targets < size) & (0 <= columns)
        ) or np.any(np.diff(origins) < 0):
            raise ValueError("the edges must be within the states, and sorted by origin")
        self.origins, self.targets, self.columns = origins, targets, columns
        self.size, self.width = size, columns.max(initial=-1) + 1

    def carry(self, amounts, values, keys=None, labels=None):
        """Where each row of amounts ends up. With a random key for each row and a random label for
        each edge, the amounts are whole numbers and move by chance."""
        cdef const double[:, ::1] before = np.ascontiguousarray(amounts, np.float64)
        cdef const double[:, ::1] given = np.ascontiguousarray(values, np.float64)
        cdef bint stochastic = keys is not None
        cdef const uint64_t[::1] key = keys, label = labels
        cdef Py_ssize_t rows = before.shape[0], count = self.origins.shape[0], row, edge
        if before.shape[1] != self.size or given.shape[0] != rows or given.shape[1] < self.width:
            raise ValueError("expected a row of amounts and a row of values for each draw")
        if stochastic and (labels is None or key.shape[0] != rows or label.shape[0] != count):
            raise ValueError("expected a key for each row and a label for each edge")
        result = np.zeros((rows, self.size))
        cdef double[:, ::1] after = result
        cdef double value, moved, left = 0, room = 1
        cdef int64_t origin, previous
        with nogil:
            for row in range(rows):
                previous = -1
                for edge in range(count):
                    origin, value = self.origins[edge], given[row, self.columns[edge]]
                    if origin != previous:
                        previous, left, room = origin, before[row, origin], 1
                    if not value > 0:
                        continue
                    if origin < 0:
                        moved = poisson_count(value, key[row] + label[edge]) if stochastic else value
                    elif not stochastic:
                        moved = left * value
                    elif not left > 0:
                        continue
                    elif value >= room - ROUNDING_OF_A_SUM:
                        moved, left = left, 0
                    else:
                        moved = binomial_count(left, value / room, key[row] + label[edge])
                        left -= moved
                        room -= value
                    after[row, self.targets[edge]] += moved
        return result
