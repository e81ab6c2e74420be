# Finds which inputs meet in a function, and so where its Hessian can be other than zero.
#
# A function is a sum of terms. Two inputs meet if one term depends on both. A few inputs, the
# border, meet most others; without them the rest fall apart into blocks that never meet.

cdef enum:
    NOTHING = 0  # the set of no inputs
    MERGES_A_NODE = 200  # more work than this, on average, and the inputs are taken all to meet


cdef class Interactions:
    """The terms of `root` as a function of `inputs`, with every other input held still."""

    cdef Graph graph
    cdef Interner unions
    cdef int32_t[::1] set_of  # for each node
    cdef int32_t[::1] members  # of each set in turn, sorted
    cdef int64_t[::1] starts
    cdef Py_ssize_t n, n_sets, work_left
    cdef object sets  # those of the terms, or None if they are too large to be of use

    def __init__(self, Graph graph not None, inputs, int32_t root):
        inputs = graph.checked(inputs).reshape(-1)
        self.graph, self.n, self.n_sets = graph, len(inputs), len(inputs) + 1
        self.unions = Interner(2**31 - 1)
        self.members = np.resize(np.arange(self.n, dtype=np.int32), 4 * self.n + 4)
        self.starts = np.resize(np.append(0, np.arange(self.n + 1)).astype(np.int64), 4 * self.n + 4)
        set_of = np.zeros(graph.size, np.int32)
        set_of[inputs] = np.arange(1, self.n + 1)
        self.set_of = set_of
        factors = self.terms(root, inputs)
        order = graph.reach(factors, inputs)
        self.work_left = MERGES_A_NODE * (len(order) + len(factors))
        self.propagate(order)
        sets = self.of_terms(factors)
        if self.work_left >= 0:
            self.sets = np.setdiff1d(sets, [NOTHING]).astype(np.int32)

    cdef object terms(self, int32_t root, inputs):
        """Pairs of nodes. `root` is a sum of their products, with constant weights."""
        found = self.graph.reach([root], inputs)
        varying = np.zeros(self.graph.size, np.uint8)
        varying[found] = self.graph.needs_any(found, inputs, inputs)
        cdef const uint8_t[::1] varies = varying
        cdef const int32_t[::1] order = found
        cdef uint8_t[::1] added = np.zeros(self.graph.size, np.uint8)
        cdef int32_t[:, ::1] pairs = np.empty((order.shape[0], 2), np.int32)
        cdef Entry entry
        cdef Py_ssize_t i, count = 0
        cdef int32_t node
        cdef bint product
        added[root] = 1
        for i in range(order.shape[0] - 1, -1, -1):
            node = order[i]
            entry = self.graph.entries[node]
            if not (added[node] and varies[node]) or self.set_of[node] != NOTHING:
                continue
            product = entry.op == OP_MUL or entry.op == OP_FMA
            if entry.op == OP_COPY:
                added[entry.a] = 1
            elif product and varies[entry.a] and varies[entry.b]:
                pairs[count, 0], pairs[count, 1], added[entry.c] = entry.a, entry.b, 1
                count += 1
            elif product or entry.op == OP_SUB or (entry.op == OP_DIV and not varies[entry.b]):
                added[entry.a] = added[entry.b] = added[entry.c] = 1
            elif entry.op != OP_GUARD:
                pairs[count, 0], pairs[count, 1] = node, UNIT
                count += 1
        return np.asarray(pairs)[:count]

    cdef int propagate(self, const int32_t[::1] order) except -1:
        """Gives each node the set of inputs that it depends on. A guard has no derivative."""
        cdef const int32_t[::1] called
        cdef Entry* entry
        cdef Py_ssize_t i, k
        cdef int32_t found
        for i in range(order.shape[0]):
            entry, found = &self.graph.entries[order[i]], NOTHING
            if self.set_of[order[i]] != NOTHING or entry.op == OP_GUARD:
                continue
            if entry.op == OP_CALL:
                called = self.graph.call_operands[entry.a]
                for k in range(called.shape[0]):
                    found = self.unite(found, self.set_of[called[k]])
            for k in range(operand_count(entry.op)):
                found = self.unite(found, self.set_of[operand(entry, k)])
            self.set_of[order[i]] = found
        return 0

    cdef object of_terms(self, const int32_t[:, ::1] factors):
        cdef int32_t[::1] sets = np.empty(factors.shape[0], np.int32)
        cdef Py_ssize_t i
        for i in range(factors.shape[0]):
            sets[i] = self.unite(self.set_of[factors[i, 0]], self.set_of[factors[i, 1]])
        return np.asarray(sets)

    cdef int32_t unite(self, int32_t a, int32_t b) except -1:
        if a == b or a == NOTHING or b == NOTHING or self.work_left < 0:
            return max(a, b)
        cdef int32_t memo = self.unions.intern(0, min(a, b), max(a, b), 0)
        if self.unions.entries[memo].value >= 0:
            return self.unions.entries[memo].value
        cdef int64_t i = self.starts[a], j = self.starts[b], first = self.starts[self.n_sets]
        cdef int64_t end_a = self.starts[a + 1], end_b = self.starts[b + 1], at = first
        if first + self.n > self.members.shape[0]:
            self.members = np.resize(self.members, 2 * (first + self.n))
        if self.n_sets + 2 > self.starts.shape[0]:
            self.starts = np.resize(self.starts, 2 * self.n_sets + 4)
        while i < end_a or j < end_b:
            if j == end_b or (i < end_a and self.members[i] <= self.members[j]):
                self.members[at] = self.members[i]
                j += j < end_b and self.members[i] == self.members[j]
                i += 1
            else:
                self.members[at] = self.members[j]
                j += 1
            at += 1
        self.work_left = -1 if 2 * (at - first) > self.n else self.work_left - (at - first)
        cdef int32_t united = <int32_t>self.n_sets
        if at - first == end_a - self.starts[a]:
            united = a
        elif at - first == end_b - self.starts[b]:
            united = b
        else:
            self.n_sets += 1
            self.starts[self.n_sets] = at
        self.unions.entries[memo].value = united
        return united

    def blocks(self):
        """A label for each input: the same within a block, and -1 in the border.

        The border is the inputs that are in most terms, and as many of those as makes its size and
        the largest block's least together. That total is the number of colours.
        """
        if self.sets is None or self.n == 0:
            return np.full(self.n, -1, np.int64)
        starts = np.asarray(self.starts)
        sizes = starts[self.sets + 1] - starts[self.sets]
        places = np.arange(sizes.sum()) + np.repeat(starts[self.sets] - sizes.cumsum() + sizes, sizes)
        inputs = np.asarray(self.members)[places]
        counts = np.bincount(inputs, minlength=self.n).astype(np.int64)
        terms = np.repeat(np.arange(len(sizes), dtype=np.int64), sizes)[np.argsort(inputs, kind="stable")]
        rarest = np.argsort(counts, kind="stable").astype(np.int64)
        offsets = np.append(0, counts.cumsum()).astype(np.int64)
        largest = join_inputs(rarest, offsets, terms, len(sizes))[1]
        inner = self.n - np.argmin((largest + np.arange(self.n)[::-1])[::-1])
        return join_inputs(rarest[:inner], offsets, terms, len(sizes))[0]


cdef tuple join_inputs(const int64_t[::1] order, const int64_t[::1] offsets, const int64_t[::1] terms,
                       Py_ssize_t n_terms):
    """Adds inputs in turn, joining those that share a term. `offsets` finds each one's `terms`.

    Returns each input's block, or -1 if it was not added, and the largest size after each turn.
    """
    cdef int64_t[::1] parent = np.full(offsets.shape[0] - 1, -1, np.int64)
    cdef int64_t[::1] size = np.ones(offsets.shape[0] - 1, np.int64)
    cdef int64_t[::1] earlier = np.full(n_terms, -1, np.int64)
    cdef int64_t[::1] largest = np.empty(order.shape[0], np.int64)
    cdef int64_t i, k, own, other, most = 1
    for i in range(order.shape[0]):
        own = order[i]
        parent[own] = own
        for k in range(offsets[own], offsets[own + 1]):
            other, earlier[terms[k]] = earlier[terms[k]], own
            if other >= 0:
                other = root_of(&parent[0], other)
                if other != own:
                    parent[other] = own
                    size[own] += size[other]
        most = max(most, size[own])
        largest[i] = most
    for i in range(order.shape[0]):
        parent[order[i]] = root_of(&parent[0], order[i])
    return np.asarray(parent), np.asarray(largest)


cdef inline int64_t root_of(int64_t* parent, int64_t member) noexcept:
    while parent[member] != member:
        parent[member] = parent[parent[member]]
        member = parent[member]
    return member
