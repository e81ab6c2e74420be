# The part of a graph that depends on latent inputs: the same expressions at other values of those
# inputs, and their derivatives, as further nodes. So a gradient passes through both.

cdef class Dependence:
    """How an array of nodes depends on the inputs that are flagged LATENT, bound or not.

    `inputs` are those that the nodes need.
    """

    cdef Graph graph
    cdef object roots
    cdef list order  # the latent nodes that are not inputs, operands first
    cdef readonly list inputs

    def __init__(self, Graph graph not None, roots):
        self.graph, self.roots, self.order, self.inputs = graph, graph.checked(roots), [], []
        cdef list stack = np.unique(self.roots[graph.flags(self.roots) & IS_LATENT != 0]).tolist()
        cdef dict finished = {}
        cdef int32_t node, op
        while stack:
            node = stack[len(stack) - 1]
            op = graph.entries[node].op
            if node not in finished:
                finished[node] = False
                if op != OP_INPUT and op != OP_COPY:
                    stack += [each for each in self.operands(node)
                              if graph.entries[<int32_t>each].flags & IS_LATENT and each not in finished]
                continue
            stack.pop()
            if not finished[node]:
                finished[node] = True
                (self.inputs if op == OP_INPUT or op == OP_COPY else self.order).append(node)
        self.inputs.sort()

    cdef list operands(self, int32_t node):
        cdef Entry entry = self.graph.entries[node]
        if entry.op == OP_CALL:
            return self.graph.call_operands[entry.a].tolist()
        return [entry.a, entry.b, entry.c][:operand_count(entry.op)]

    def at(self, replacements):
        """The nodes, with some inputs replaced by the nodes that a mapping gives for them."""
        cdef dict new = {int(old): int(self.graph.checked(node)) for old, node in replacements.items()}
        cdef Entry entry
        cdef int32_t node
        for node in self.order:
            entry = self.graph.entries[node]
            if entry.op == OP_CALL:
                operands = [new.get(each, each) for each in self.operands(node)]
                new[node] = self.graph.call(self.graph.calls[entry.a], operands)
            elif entry.op == OP_RESULT:
                new[node] = int(new[entry.a][entry.b])
            else:
                new[node] = self.graph.make(entry.op, new.get(entry.a, entry.a),
                                            new.get(entry.b, entry.b), new.get(entry.c, entry.c))
        return self.mapped(new, self.roots.copy())

    def derivative(self, int32_t input):
        """The nodes' derivatives in one input. The results of a routine count as constant."""
        cdef dict found = {input: UNIT}
        cdef Entry entry
        cdef int32_t node
        for node in self.order:
            entry = self.graph.entries[node]
            if entry.op != OP_CALL and entry.op != OP_RESULT:
                found[node] = self.tangent(node, entry, found.get(entry.a, NIL),
                                           found.get(entry.b, NIL), found.get(entry.c, NIL))
        return self.mapped(found, np.zeros_like(self.roots))

    cdef object mapped(self, dict values, result):
        cdef const int32_t[::1] roots = self.roots.reshape(-1)
        cdef int32_t[::1] flat = result.reshape(-1)
        cdef Py_ssize_t i
        for i in range(roots.shape[0]):
            if self.graph.entries[roots[i]].flags & IS_LATENT:
                flat[i] = values.get(roots[i], flat[i])
        return result

    cdef int32_t make(self, int32_t op, int32_t a, int32_t b=NIL, int32_t c=NIL) except -1:
        return self.graph.make(op, a, b, c)

    cdef int32_t tangent(self, int32_t node, Entry entry, int32_t da, int32_t db, int32_t dc) except -1:
        cdef int32_t op = entry.op, a = entry.a, b = entry.b, partial
        if da == NIL and db == NIL and dc == NIL:
            return NIL
        if op == OP_MUL or op == OP_FMA:
            return self.make(OP_FMA, da, b, self.make(OP_FMA, a, db, dc))
        if op == OP_SUB:
            return self.make(OP_SUB, da, db)
        if op == OP_DIV or op == OP_PORTION:
            partial = self.make(OP_DIV, self.make(OP_SUB, da, self.make(OP_MUL, node, db)), b)
            return partial if op == OP_DIV else self.make(OP_SELECT, self.make(OP_LESS, a, b), partial, NIL)
        if op == OP_SELECT:
            return self.make(OP_SELECT, a, db, dc)
        if op == OP_EXP:
            return self.make(OP_MUL, node, da)
        if op == OP_LOG:
            return self.make(OP_DIV, da, a)
        if op == OP_LOGISTIC:
            return self.make(OP_MUL, self.make(OP_MUL, node, self.make(OP_SUB, UNIT, node)), da)
        if op == OP_POW:
            partial = self.make(OP_MUL, b, self.make(OP_POW, a, self.make(OP_SUB, b, UNIT)))
            return self.make(OP_FMA, self.make(OP_MUL, node, self.make(OP_LOG, a)), db,
                             self.make(OP_MUL, partial, da))
        if op == OP_LGAMMA:
            raise ValueError("the derivative of lgamma cannot itself be differentiated")
        return NIL
