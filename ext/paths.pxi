# Writes the probabilities of hidden Markov sequences into a graph, pruned and shared.
#
# Each sequence keeps only the states that its past can reach and its future allows. It is cut into
# factors wherever one state remains, or several with the same probability, and the graph itself pools
# equal factors and common prefixes.
# The stretch after its last signal is computed backwards, once for all sequences that share it. So
# are the last few steps of a long factor, since many sequences end alike that did not begin alike.

cdef enum:
    SILENT = 0  # an event below this says nothing, and one above it is a signal
    END = -1  # the tail of no length
    # A product of this many steps cannot underflow unless single steps are below 1e-38.
    SAFE_STEPS = 8
    SHARED_ENDING = 4  # steps; few sequences have a longer one in common

STEPS_BETWEEN_SCALING = SAFE_STEPS


cdef class Paths:
    """`contexts[time, time since the start, last event was a signal]` picks the row of every
    table. `weights` holds the edges that `starts` and `targets` list by origin, and each origin's
    sum to 1. An event's probability is `blank`, `silent`, or `heard` times that signal's `signals`.
    """

    cdef Graph graph
    cdef Interner tails, probabilities
    cdef const int32_t[:, :, :] contexts, signals
    cdef const int32_t[:, :] weights, blank, silent, heard
    cdef const int32_t[::1] starts, targets
    cdef const int16_t[::1] events
    cdef int32_t[:, ::1] members, reached, viable  # the last two hold the number of the sequence
    cdef int32_t[::1] count, leaving, arriving, tail_at, now, following, factors
    cdef Py_ssize_t n_factors
    cdef int32_t stamp

    def __init__(self, Graph graph, contexts, starts, targets, weights, blank, silent, heard, signals):
        rows, states = blank.shape
        times = len(contexts)
        if not (
            contexts.shape[1:] == (times, 2) and 0 <= contexts.min() and contexts.max() < rows
            and silent.shape == heard.shape == (rows, states) == signals.shape[::2]
            and weights.shape == (rows, len(targets)) and len(starts) == states + 1
            and starts[0] == 0 and starts[states] == len(targets) and np.all(np.diff(starts) >= 0)
            and 0 <= targets.min() and targets.max() < states
            and all(0 <= t.min(initial=0) and t.max(initial=0) < graph.size
                    for t in (weights, blank, silent, heard, signals))
        ):
            raise ValueError("the tables do not fit each other")
        self.graph, self.contexts, self.starts, self.targets = graph, contexts, starts, targets
        self.weights, self.blank, self.silent, self.heard = weights, blank, silent, heard
        self.signals = signals
        self.tails, self.probabilities = Interner(graph.limit), Interner(graph.limit)
        self.members, self.reached, self.viable = np.zeros((3, times, states), np.int32)
        self.count, self.leaving, self.arriving, self.tail_at = np.zeros((4, times), np.int32)
        self.now, self.following = np.zeros((2, states), np.int32)
        self.factors = np.empty(1024, np.int32)

    cdef inline bint allows(self, int32_t context, int event, int32_t state) noexcept:
        if event > SILENT:
            return self.heard[context, state] != NIL and self.signals[context, event - 1, state] != NIL
        return event < SILENT or self.silent[context, state] != NIL

    cdef inline int32_t emission(self, int32_t context, int event, int32_t state) except -1:
        if event > SILENT:
            return self.graph.make(
                OP_MUL, self.heard[context, state], self.signals[context, event - 1, state], NIL)
        return self.silent[context, state] if event == SILENT else self.blank[context, state]

    cdef int32_t tail_probability(self, int32_t tail, int32_t state) except -1:
        """The entry that holds a tail's probability from a state, and in `flags` its shortest path."""
        cdef int32_t memo = self.probabilities.intern(0, tail, state, 0)
        if self.probabilities.entries[memo].value >= 0:
            return memo
        cdef int32_t total = NIL, common = -1, shortest = 1 << 30, target, later, after, edge, weight
        cdef Entry step
        if tail == END:
            common = UNIT
        else:
            step = self.tails.entries[tail]  # the event, the two contexts and the next tail
            for edge in range(self.starts[state], self.starts[state + 1]):
                if self.weights[step.a, edge] == NIL:
                    continue
                target, after = self.targets[edge], NIL
                if self.allows(step.b, step.op, target):
                    later = self.tail_probability(step.c, target)
                    after = self.graph.make(OP_MUL, self.emission(step.b, step.op, target),
                                            self.probabilities.entries[later].value, NIL)
                    if after != NIL:
                        shortest = min(shortest, self.probabilities.entries[later].flags + 1)
                if after != NIL:
                    weight = self.graph.make(OP_MUL, self.weights[step.a, edge],
                                             self.emission(step.b, step.op, target), NIL)
                    total = self.graph.make(OP_FMA, weight, self.probabilities.entries[later].value, total)
                common = after if common == -1 or common == after else -2
        # Where every edge leads to the same probability, their weights do not matter.
        self.probabilities.entries[memo].value = common if common >= 0 else total
        self.probabilities.entries[memo].flags = shortest if common != UNIT and common != NIL else 0
        return memo

    cdef int place(self, Py_ssize_t first, Py_ssize_t end) except -1:
        """Finds the contexts and tails of this sequence, and returns the time of its last signal."""
        cdef Py_ssize_t t, last = first
        cdef int signalled = 1
        for t in range(first, end):
            self.leaving[t] = self.contexts[t, t - first, signalled]
            self.arriving[t + 1] = self.contexts[t + 1, t + 1 - first, signalled]
            if self.events[t + 1] >= SILENT:
                signalled = self.events[t + 1] > SILENT
            if self.events[t + 1] > SILENT:
                last = t + 1
        self.tail_at[end] = END
        for t in range(end - 1, max(first, min(last, end - SHARED_ENDING)) - 1, -1):
            self.tail_at[t] = self.tails.intern(
                self.events[t + 1], self.leaving[t], self.arriving[t + 1], self.tail_at[t + 1])
        return last

    cdef int advance(self, Py_ssize_t t) noexcept:
        """Lists the states that can be reached at t + 1, and returns their number."""
        cdef int32_t i, edge, target, count = 0
        for i in range(self.count[t]):
            for edge in range(self.starts[self.members[t, i]], self.starts[self.members[t, i] + 1]):
                target = self.targets[edge]
                if (self.weights[self.leaving[t], edge] != NIL and self.reached[t + 1, target] != self.stamp
                        and self.allows(self.arriving[t + 1], self.events[t + 1], target)):
                    self.reached[t + 1, target] = self.stamp
                    self.members[t + 1, count] = target
                    count += 1
        self.count[t + 1] = count
        return count

    cdef int tail_is_safe(self, Py_ssize_t t) except -1:
        """Marks the states from which the tail at t is possible, if none of them can underflow."""
        cdef int32_t i, memo
        cdef bint possible = False
        for i in range(self.count[t]):
            memo = self.tail_probability(self.tail_at[t], self.members[t, i])
            if self.probabilities.entries[memo].flags > SAFE_STEPS:
                return False
            if self.probabilities.entries[memo].value != NIL:
                self.viable[t, self.members[t, i]] = self.stamp
                possible = True
        return possible

    cdef void prune(self, Py_ssize_t first, Py_ssize_t last) noexcept:
        cdef int32_t i, state, edge, count
        cdef Py_ssize_t t
        for t in range(last, first - 1, -1):
            count = 0
            for i in range(self.count[t]):
                state = self.members[t, i]
                for edge in range(self.starts[state], self.starts[state + 1] if t < last else 0):
                    if (self.weights[self.leaving[t], edge] != NIL
                            and self.viable[t + 1, self.targets[edge]] == self.stamp):
                        self.viable[t, state] = self.stamp
                if self.viable[t, state] == self.stamp:
                    self.members[t, count] = state
                    count += 1
            self.count[t] = count

    cdef int keep(self, int32_t factor) except -1:
        if factor != UNIT:
            if self.n_factors == self.factors.shape[0]:
                self.factors = np.concatenate([self.factors, self.factors])
            self.factors[self.n_factors] = factor
            self.n_factors += 1
        return 0

    cdef int write(self, Py_ssize_t first, Py_ssize_t last) except -1:
        cdef int32_t i, state, edge, target, total, uncut = 0
        cdef bint alike
        cdef Py_ssize_t t
        for t in range(first, last + 1):
            total, alike = self.now[self.members[t, 0]], True
            for i in range(1, self.count[t]):
                alike = alike and self.now[self.members[t, i]] == total
            if alike or uncut == SAFE_STEPS:
                for i in range(1, 1 if alike else self.count[t]):
                    total = self.graph.make(OP_FMA, UNIT, self.now[self.members[t, i]], total)
                self.keep(total)
                total, uncut = UNIT if alike else self.graph.make(OP_DIV, UNIT, total, NIL), 0
                for i in range(self.count[t]):
                    state = self.members[t, i]
                    self.now[state] = UNIT if alike else self.graph.make(
                        OP_MUL, self.now[state], total, NIL)
            if t == last:
                break
            for i in range(self.count[t + 1]):
                self.following[self.members[t + 1, i]] = NIL
            for i in range(self.count[t]):
                state = self.members[t, i]
                for edge in range(self.starts[state], self.starts[state + 1]):
                    target = self.targets[edge]
                    if self.viable[t + 1, target] == self.stamp:
                        total = self.emission(self.arriving[t + 1], self.events[t + 1], target)
                        total = self.graph.make(OP_MUL, self.weights[self.leaving[t], edge], total, NIL)
                        self.following[target] = self.graph.make(
                            OP_FMA, self.now[state], total, self.following[target])
            for i in range(self.count[t + 1]):
                self.now[self.members[t + 1, i]] = self.following[self.members[t + 1, i]]
            uncut += 1
        total = NIL
        for i in range(self.count[last]):
            state = self.members[last, i]
            target = self.tail_probability(self.tail_at[last], state)
            total = self.graph.make(OP_FMA, self.now[state], self.probabilities.entries[target].value, total)
        return self.keep(total)

    def trace(self, const int16_t[:, ::1] events, const int64_t[::1] first, const int64_t[::1] end,
              const int64_t[::1] opening, openings, Py_ssize_t budget):
        """Follows each row of `events` from `first` to `end`, starting from its row of `openings`.

        Returns the time at which each row becomes impossible, or -1; and the nodes whose product
        is each row's probability, as offsets and factors. Once the graph is larger than `budget`,
        only the first is worked out, and the other two are None.
        """
        cdef Py_ssize_t rows = events.shape[0], row, t, last
        cdef const int32_t[:, ::1] begin = self.graph.checked(openings)
        if rows and not (
            events.shape[1] == self.count.shape[0] and begin.shape[1] == self.now.shape[0]
            and first.shape[0] == end.shape[0] == opening.shape[0] == rows
            and np.max(events) <= self.signals.shape[1] and np.max(end) < events.shape[1]
            and np.min(first) >= 0 and np.all(np.less_equal(first, end))
            and np.min(opening) >= 0 and np.max(opening) < begin.shape[0]
        ):
            raise ValueError("the sequences do not fit the tables")
        cdef int64_t[::1] failures = np.full(rows, -1, np.int64), offsets = np.zeros(rows + 1, np.int64)
        cdef int32_t state
        self.n_factors = 0
        for row in range(rows):
            PyErr_CheckSignals()
            self.events, self.stamp, t = events[row], self.stamp + 1, first[row]
            last = self.place(t, end[row])
            self.count[t] = 0
            for state in range(begin.shape[1]):
                if begin[opening[row], state] != NIL:
                    self.now[state] = begin[opening[row], state]
                    self.members[t, self.count[t]] = state
                    self.count[t] += 1
            while self.count[t] and (t < last or not self.tail_is_safe(t)):
                self.advance(t)
                t += 1
            if self.count[t] == 0:
                failures[row] = t
            elif self.graph.size <= budget:
                self.prune(first[row], t)
                while t > max(first[row], end[row] - SHARED_ENDING) and self.count[t] > 1:
                    t -= 1
                self.write(first[row], t)
            offsets[row + 1] = self.n_factors
        if self.graph.size > budget:
            return np.asarray(failures), None, None
        return np.asarray(failures), np.asarray(offsets), np.array(self.factors[:self.n_factors])
