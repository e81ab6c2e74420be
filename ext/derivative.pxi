# Reverse-mode differentiation, written into the graph itself.
#
# Each adjoint becomes a sum of products that is scheduled like any other node. So a gradient only
# gathers, where a backward sweep would scatter into adjoints and wait on its own stores.

cdef class Backward(Routine):
    """The derivative of a call. Its operands are the call's results, then their adjoints."""

    cdef Routine routine
    cdef readonly Py_ssize_t call  # whose memory this reads

    def __init__(self, Routine routine, Py_ssize_t call):
        self.routine, self.call, self.scratch_size = routine, call, routine.scratch_size
        self.n_operands, self.n_results = 2 * routine.n_results, routine.n_operands

    cdef void forward(self, int width, const double* operands, double* results, double* memory,
                      double* scratch, bint for_gradient) noexcept nogil:
        self.routine.reverse(width, operands, operands + self.routine.n_results * width, results,
                             memory, scratch)


cdef class Derivative:
    """Reverse-mode differentiation: `gradient` has a root's derivative in each of `wanted`, as nodes
    of a copy of the graph."""

    cdef readonly Graph graph
    cdef readonly object gradient
    cdef uint8_t[::1] active  # 1 if a node depends on what is wanted; 2 if it is an input
    cdef int32_t[::1] newest  # each node's list of products, which sum to its adjoint
    cdef int32_t[:, ::1] products  # two factors and the next in the list
    cdef int32_t[:, ::1] gathered
    cdef int32_t n_products
    cdef dict result_adjoints

    def __init__(self, Graph original, inputs, wanted, int32_t root):
        cdef const int32_t[::1] order = original.reach([root], inputs)
        active = np.zeros(original.size, np.uint8)
        active[order] = original.needs_any(order, wanted, inputs)
        active[inputs] *= 2
        self.graph, self.active, self.result_adjoints = original.copy(), active, {}
        self.newest = np.full(original.size, -1, np.int32)
        size = 3 * order.shape[0] + sum(map(len, original.call_operands)) + 1
        self.products, self.gathered = np.empty((size, 3), np.int32), np.empty((2, size), np.int32)
        self.add(root, UNIT, UNIT)
        cdef Py_ssize_t i
        for i in range(order.shape[0] - 1, -1, -1):
            if self.active[order[i]] == 1:
                self.pass_back(order[i], self.adjoint(order[i]))
        self.gradient = np.array([self.adjoint(node) for node in wanted.tolist()], np.int32)

    cdef void add(self, int32_t node, int32_t left, int32_t right) noexcept:
        if self.active[node] and left != NIL and right != NIL:
            self.products[self.n_products, 0], self.products[self.n_products, 1] = left, right
            self.products[self.n_products, 2] = self.newest[node]
            self.newest[node] = self.n_products
            self.n_products += 1

    cdef int32_t adjoint(self, int32_t node) except -1:
        cdef int32_t at = self.newest[node], count = 0
        while at >= 0:
            self.gathered[0, count], self.gathered[1, count] = self.products[at, 0], self.products[at, 1]
            at = self.products[at, 2]
            count += 1
        return self.graph.sum_products(&self.gathered[0, 0], &self.gathered[1, 0], count)

    cdef int32_t make(self, int32_t op, int32_t a, int32_t b=NIL, int32_t c=NIL) except -1:
        return self.graph.make(op, a, b, c)

    cdef int pass_back(self, int32_t node, int32_t g) except -1:
        """A branch that was not taken has no adjoint, and OP_TIMES and OP_OVER keep it so even
        where its derivative is infinite."""
        cdef Entry entry = self.graph.entries[node]
        cdef int32_t op = entry.op, a = entry.a, b = entry.b, partial
        if op == OP_CALL:
            return self.pass_through_call(node)
        if g == NIL:
            return 0
        if op == OP_MUL or op == OP_FMA:
            self.add(a, g, b)
            self.add(b, g, a)
            self.add(entry.c, g, UNIT)
        elif op == OP_SUB or op == OP_COPY:
            self.add(a, g, UNIT)
            if op == OP_SUB:
                self.add(b, g, self.graph.number(-1))
        elif op == OP_RESULT:
            self.result_adjoints.setdefault(a, {})[b] = g
        elif op == OP_LOG:
            self.add(a, self.make(OP_OVER, g, a), UNIT)
        elif op == OP_DIV or op == OP_PORTION:
            partial = self.make(OP_OVER, g, b)
            if op == OP_PORTION:
                partial = self.make(OP_TIMES, self.make(OP_LESS, a, b), partial)
            self.add(a, partial, UNIT)
            self.add(b, self.make(OP_TIMES, partial, node), self.graph.number(-1))
        elif op == OP_SELECT:
            self.add(b, self.make(OP_TIMES, g, self.make(OP_SELECT, a, UNIT, NIL)), UNIT)
            self.add(entry.c, self.make(OP_TIMES, g, self.make(OP_SELECT, a, NIL, UNIT)), UNIT)
        elif op == OP_POW:
            partial = self.make(OP_MUL, b, self.make(OP_POW, a, self.make(OP_SUB, b, UNIT)))
            self.add(a, self.make(OP_TIMES, g, partial), UNIT)
            partial = self.make(OP_TIMES, node, self.make(OP_LOG, a))
            self.add(b, self.make(OP_TIMES, g, partial), UNIT)
        elif op == OP_EXP:
            self.add(a, self.make(OP_TIMES, g, node), UNIT)
        elif op == OP_LOGISTIC:
            partial = self.make(OP_MUL, node, self.make(OP_SUB, UNIT, node))
            self.add(a, self.make(OP_TIMES, g, partial), UNIT)
        elif op == OP_LGAMMA:
            self.add(a, self.make(OP_TIMES, g, self.make(OP_DIGAMMA, a)), UNIT)
        return 0

    cdef int pass_through_call(self, int32_t node) except -1:
        if node not in self.result_adjoints:
            return 0
        index, found = self.graph.entries[node].a, self.result_adjoints[node]
        routine = self.graph.calls[index]
        each = range(routine.n_results)
        results = [self.graph.intern(OP_RESULT, node, k, 0) for k in each]
        gradient = self.graph.call(Backward(routine, index), results + [found.get(k, NIL) for k in each])
        for target, partial in zip(self.graph.call_operands[index].tolist(), gradient.tolist()):
            self.add(target, partial, UNIT)
        return 0


include "interactions.pxi"


include "dependence.pxi"
