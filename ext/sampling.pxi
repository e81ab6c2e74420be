# The No-U-Turn sampler (Hoffman & Gelman 2014), with multinomial choice (Betancourt 2017).
#
# A chain never calls the program. It names the point where it needs a gradient and waits, so that
# several chains can share the lanes of one evaluation without affecting each other's draws.

cdef enum:
    DEEPEST_TREE = 10
    DIVERGENT_ENERGY = 1000
cdef enum Ending:
    ORDINARY, DIVERGED, INFEASIBLE, TOO_DEEP

NUTS_ENDINGS = ("ordinary", "diverged", "infeasible", "too_deep")
NUTS_STATISTICS = ("value", "acceptance", "log_step", "steps", "ending", "energy")


cdef struct Point:
    double* x
    double* gradient  # like the momentum, in the units that make the target round
    double* momentum
    double value, energy

cdef struct Tree:
    double* first  # the momenta at its two ends, and their sum over all its points
    double* last
    double* total
    Point chosen
    double log_weight
    int depth


cdef inline void add_multiple(double* to, double factor, const double* v, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        to[i] += factor * v[i]


cdef inline double inner_product(const double* a, const double* b, Py_ssize_t n) noexcept nogil:
    cdef double sums[4]  # apart, so that the additions need not wait for each other
    cdef Py_ssize_t i, j
    sums[0] = sums[1] = sums[2] = sums[3] = 0
    for i in range(n // 4):
        for j in range(4):
            sums[j] += a[4 * i + j] * b[4 * i + j]
    for i in range(n - n % 4, n):
        sums[0] += a[i] * b[i]
    return (sums[0] + sums[1]) + (sums[2] + sums[3])


cdef class NutsChain:
    """Makes one transition for each row of `momenta`, with its other choices drawn from `seeds`.

    A momentum p moves the point by `scales * (p + axes' (excess * (axes p)))`. After each
    transition, the logarithm of the step grows by its gain times the acceptance above `target`.
    """

    cdef readonly object draws, statistics
    cdef readonly double log_step
    cdef const double[::1] scales, excess, gains
    cdef const double[:, ::1] axes, momenta
    cdef const uint64_t[::1] seeds
    cdef double[:, ::1] draw_rows, statistic_rows, space
    cdef Py_ssize_t n, done, n_trees, steps
    cdef double target, step, first_energy, acceptance
    cdef uint64_t random_state
    cdef double* plain
    cdef double* stretched
    cdef Point tip, tail
    cdef Tree trees[DEEPEST_TREE + 1]  # the trajectory so far, then the parts of its next doubling

    def __init__(self, start, double log_step, scales, axes, excess, momenta, seeds, gains,
                 double target):
        self.scales, self.axes, self.excess = scales, axes, excess
        self.momenta, self.seeds, self.gains = momenta, seeds, gains
        self.n, self.log_step, self.target = len(scales), log_step, target
        if (self.n == 0 or np.shape(start) != (self.n,) or len(gains) != len(seeds)
                or np.shape(axes) != (len(excess), self.n)
                or np.shape(momenta) != (len(seeds), self.n)):
            raise ValueError("the shapes of a chain's arrays do not agree")
        self.draws = self.draw_rows = np.zeros((len(seeds), self.n))
        self.statistics = self.statistic_rows = np.zeros((len(seeds), len(NUTS_STATISTICS)))
        self.space = np.tile(np.asarray(start, np.float64), (8 + 6 * (DEEPEST_TREE + 1), 1))
        self.plain, self.stretched = &self.space[0, 0], &self.space[1, 0]
        self.tip, self.tail = self.point_at(2), self.point_at(5)
        cdef Py_ssize_t i, row
        for i in range(DEEPEST_TREE + 1):
            row = 8 + 6 * i
            self.trees[i] = Tree(&self.space[row, 0], &self.space[row + 1, 0],
                                 &self.space[row + 2, 0], self.point_at(row + 3), 0, 0)

    cdef Point point_at(self, Py_ssize_t row):
        return Point(&self.space[row, 0], &self.space[row + 1, 0], &self.space[row + 2, 0], 0, 0)

    cdef void copy(self, Point* to, const Point* source) noexcept nogil:
        memcpy(to.x, source.x, 3 * self.n * sizeof(double))
        to.value, to.energy = source.value, source.energy

    cdef void stretch(self, double* to, const double* v) noexcept nogil:
        cdef Py_ssize_t k, n = self.n
        memcpy(to, v, n * sizeof(double))
        for k in range(self.excess.shape[0]):
            add_multiple(to, self.excess[k] * inner_product(&self.axes[k, 0], v, n), &self.axes[k, 0], n)

    cdef void receive(self, double value, const double* gradient) noexcept nogil:
        """Takes the value and gradient at `tip.x`, and moves it to where the next are needed."""
        cdef Py_ssize_t i
        for i in range(self.n):
            self.plain[i] = self.scales[i] * gradient[i]
        self.stretch(self.tip.gradient, self.plain)
        self.tip.value = value
        if self.n_trees > 0:
            self.grow()
        if self.done == self.seeds.shape[0]:
            return
        if self.n_trees == 0:
            self.begin()
        if self.n_trees == 1 and split_mix(&self.random_state) < 0.5:
            self.tip, self.tail, self.step = self.tail, self.tip, -self.step
            self.trees[0].first, self.trees[0].last = self.trees[0].last, self.trees[0].first
        add_multiple(self.tip.momentum, -self.step / 2, self.tip.gradient, self.n)
        self.stretch(self.stretched, self.tip.momentum)
        for i in range(self.n):
            self.tip.x[i] += self.step * self.scales[i] * self.stretched[i]

    cdef void begin(self) noexcept nogil:
        memcpy(self.tip.momentum, &self.momenta[self.done, 0], self.n * sizeof(double))
        self.random_state, self.step = self.seeds[self.done], exp(self.log_step)
        self.steps, self.acceptance = 0, 0
        self.first_energy = self.measure_energy()
        self.copy(&self.tail, &self.tip)
        self.add_leaf()

    cdef double measure_energy(self) noexcept nogil:
        self.tip.energy = self.tip.value + inner_product(self.tip.momentum, self.tip.momentum, self.n) / 2
        return self.tip.energy

    cdef void add_leaf(self) noexcept nogil:
        cdef Tree* leaf = &self.trees[self.n_trees]
        memcpy(leaf.first, self.tip.momentum, self.n * sizeof(double))
        memcpy(leaf.last, self.tip.momentum, self.n * sizeof(double))
        memcpy(leaf.total, self.tip.momentum, self.n * sizeof(double))
        self.copy(&leaf.chosen, &self.tip)
        leaf.log_weight, leaf.depth = self.first_energy - self.tip.energy, 0
        self.n_trees += 1

    cdef void grow(self) noexcept nogil:
        """Completes a leapfrog step, and joins trees of equal size as a binary counter carries."""
        add_multiple(self.tip.momentum, -self.step / 2, self.tip.gradient, self.n)
        cdef double error = self.measure_energy() - self.first_energy
        self.steps += 1
        if not error < DIVERGENT_ENERGY:
            self.finish(DIVERGED if isfinite(self.tip.value) else INFEASIBLE)
            return
        self.acceptance += 1 if error < 0 else exp(-error)
        self.add_leaf()
        while self.n_trees > 1 and self.trees[self.n_trees - 2].depth == self.trees[self.n_trees - 1].depth:
            self.n_trees -= 1
            if self.join(&self.trees[self.n_trees - 1], &self.trees[self.n_trees]):
                self.finish(ORDINARY)
                return
        if self.trees[0].depth == DEEPEST_TREE:
            self.finish(TOO_DEEP)

    cdef bint join(self, Tree* old, Tree* new) noexcept nogil:
        """Says whether the joined tree turns back, or either half does with its neighbouring point."""
        cdef double high = max(old.log_weight, new.log_weight)
        cdef double both = high + log1p(exp(min(old.log_weight, new.log_weight) - high))
        # A whole doubling is favoured over the trajectory before it, to move further.
        cdef double rival = old.log_weight if self.n_trees == 1 else both
        if split_mix(&self.random_state) < exp(new.log_weight - rival):
            old.chosen, new.chosen = new.chosen, old.chosen
        cdef bint turned = (self.turns(old.total, new.total, old.first, new.last)
                            or self.turns(old.total, new.first, old.first, new.first)
                            or self.turns(old.last, new.total, old.last, new.last))
        add_multiple(old.total, 1, new.total, self.n)
        old.last, new.last = new.last, old.last
        old.log_weight, old.depth = both, old.depth + 1
        return turned

    cdef bint turns(self, const double* part, const double* rest, const double* first,
                    const double* last) noexcept nogil:
        return (inner_product(part, first, self.n) + inner_product(rest, first, self.n) <= 0
                or inner_product(part, last, self.n) + inner_product(rest, last, self.n) <= 0)

    cdef void finish(self, Ending ending) noexcept nogil:
        self.copy(&self.tip, &self.trees[0].chosen)
        memcpy(&self.draw_rows[self.done, 0], self.tip.x, self.n * sizeof(double))
        cdef double* row = &self.statistic_rows[self.done, 0]
        row[0], row[1], row[2] = self.tip.value, self.acceptance / self.steps, self.log_step
        row[3], row[4], row[5] = self.steps, <int>ending, self.tip.energy
        self.log_step += self.gains[self.done] * (row[1] - self.target)
        self.done += 1
        self.n_trees = 0


def advance(Program program not None, list chains not None, Py_ssize_t evaluations):
    """Gives up to LANES chains that many gradients each, at most. Says whether all have finished."""
    cdef Py_ssize_t n = program.n_inputs, count = 0, lane, kept
    cdef void* waiting[WIDE]
    cdef double values[WIDE]
    cdef NutsChain chain
    for chain in chains:
        if chain is None or chain.n != n or n == 0 or program.n_outputs == 0 or len(chains) > WIDE:
            raise ValueError("these chains do not fit the program and its lanes")
        if chain.done < chain.seeds.shape[0]:
            waiting[count] = <void*>chain
            count += 1
    cdef double[:, ::1] x = np.empty((WIDE, n)), gradients = np.empty((WIDE, n))
    cdef double[::1] work = np.empty(program.work_size(WIDE if count > 1 else 1))
    with nogil:
        while count > 0 and evaluations > 0:
            for lane in range(count):
                memcpy(&x[lane, 0], (<NutsChain>waiting[lane]).tip.x, n * sizeof(double))
            program.evaluate(&x[0, 0], count, values, &gradients[0, 0], &work[0])
            kept = 0
            for lane in range(count):
                (<NutsChain>waiting[lane]).receive(values[lane], &gradients[lane, 0])
                if (<NutsChain>waiting[lane]).done < (<NutsChain>waiting[lane]).seeds.shape[0]:
                    waiting[kept] = waiting[lane]
                    kept += 1
            count, evaluations = kept, evaluations - 1
    return count == 0
