# Moves amounts along the edges of a sparse matrix, as expectations or in whole units by chance.
#
# Each draw has its own stream of uniform numbers, named by a row's key and an edge's label, and
# nearly always rises with the first of them. So two runs whose rates differ a little stay close.
# The samplers are exact: inversion for small means, and otherwise the transformed rejection of
# Hormann (1993), BTRS for the binomial and PTRS for the Poisson.

from libc.math cimport fabs, floor, sqrt

cdef enum:
    BLOCK = 16 * CHUNK  # rows that go through all the edges together, and stay in the cache

cdef double LARGEST_STOCHASTIC = 1e12  # above it chance is negligible, and rounding is not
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


cdef inline double binomial_by_inversion(
    double n, double p, bint falling, uint64_t state
) noexcept nogil:
    """For more units than `small_binomials` takes."""
    cdef double u = split_mix(&state), mass = exp(n * log1p(-p)), odds = p / (1 - p), left = n
    cdef int k = 0
    u = 1 - u if falling else u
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
        each edge, the amounts are whole numbers and move by chance.

        Arrays in Fortran's order, as the result is, need no copying."""
        cdef const double[::1, :] before = np.asfortranarray(amounts, np.float64)
        cdef const double[::1, :] given = np.asfortranarray(values, np.float64)
        cdef bint stochastic = keys is not None
        cdef const uint64_t[::1] key = keys, label = labels
        cdef Py_ssize_t rows = before.shape[0], count = self.origins.shape[0]
        cdef Py_ssize_t block, first, size, edge, r
        if before.shape[1] != self.size or given.shape[0] != rows or given.shape[1] < self.width:
            raise ValueError("expected a row of amounts and a row of values for each draw")
        if stochastic and (labels is None or key.shape[0] != rows or label.shape[0] != count):
            raise ValueError("expected a key for each row and a label for each edge")
        result = np.zeros((rows, self.size), order="F")
        cdef double[::1, :] after = result
        cdef double[BLOCK] left, room
        cdef const double* value
        cdef const double* amount
        cdef double* arrived
        cdef int64_t origin
        with nogil:
            for block in range((rows + BLOCK - 1) // BLOCK):
                first = block * BLOCK
                size = min(<Py_ssize_t>BLOCK, rows - first)
                for edge in range(count):
                    origin, value = self.origins[edge], &given[first, self.columns[edge]]
                    arrived = &after[first, self.targets[edge]]
                    if origin < 0:
                        for r in range(size):
                            if value[r] > 0:
                                arrived[r] += poisson_count(
                                    value[r], key[first + r] + label[edge]) if stochastic else value[r]
                        continue
                    amount = &before[first, origin]
                    if not stochastic:
                        for r in range(size):
                            arrived[r] += amount[r] * value[r] if value[r] > 0 else 0
                        continue
                    if edge == 0 or origin != self.origins[edge - 1]:
                        for r in range(size):
                            left[r], room[r] = amount[r], 1
                    move_by_chance(size, left, room, value, &key[first], label[edge], arrived)
        return result


cdef void move_by_chance(Py_ssize_t size, double* left, double* room, const double* values,
                         const uint64_t* keys, uint64_t label, double* arrived) noexcept nogil:
    """Takes one edge's share of the units that are `left`, which have `room` in all for edges."""
    cdef double[BLOCK] moved
    cdef double[CHUNK] last_values
    cdef uint64_t[CHUNK] last_keys
    cdef const double* value
    cdef const uint64_t* key
    cdef Py_ssize_t at = 0, r
    cdef bint certain = True
    for r in range(size):
        certain &= values[r] >= 1
    if certain:
        for r in range(size):
            arrived[r] += left[r] if left[r] > 0 else 0
            left[r] = 0
        return
    while at < size:
        value, key = values + at, keys + at
        if size - at < CHUNK:  # filled up with rows that have no units
            for r in range(CHUNK):
                last_values[r] = value[r] if at + r < size else 0
                last_keys[r] = key[r] if at + r < size else 0
                if at + r >= size:
                    left[at + r], room[at + r] = 0, 1
            value, key = last_values, last_keys
        if small_binomials(left + at, value, room + at, key, label, reciprocals, moved + at):
            for r in range(at, at + CHUNK):
                if moved[r] < 0:
                    moved[r] = binomial_count(left[r], values[r] / room[r], keys[r] + label)
        at += CHUNK
    for r in range(size):
        arrived[r] += moved[r]
        left[r] -= moved[r]
        room[r] -= values[r] if values[r] > 0 else 0
