# A graph of arithmetic in which equal expressions are one node, and constants are folded.
#
# Nodes are integers. Each has a probe: its value if it is constant, and otherwise its value when
# inputs and transcendental functions take arbitrary ones. A probe of zero reveals an identity.

cdef enum:
    NIL = 0  # the node of the constant 0
    UNIT = 1  # the node of the constant 1

cdef enum:
    IS_BOUNDED = 1
    IS_PER_ROW = 2
    IS_PARAMETRIC = 4
    HAS_GAP = 8
    IS_LATENT = 16
    INHERITED = IS_PER_ROW | IS_PARAMETRIC | HAS_GAP | IS_LATENT

ZERO, ONE = NIL, UNIT
BOUNDED, PER_ROW, PARAMETRIC, GAP = IS_BOUNDED, IS_PER_ROW, IS_PARAMETRIC, HAS_GAP
LATENT = IS_LATENT
OPERATIONS = {
    "exp": OP_EXP, "log": OP_LOG, "logistic": OP_LOGISTIC, "lgamma": OP_LGAMMA, "guard": OP_GUARD,
    "mul": OP_MUL, "sub": OP_SUB, "div": OP_DIV, "pow": OP_POW, "less": OP_LESS, "equal": OP_EQUAL,
    "portion": OP_PORTION, "fma": OP_FMA, "select": OP_SELECT,
}


cdef struct Entry:
    int32_t op, a, b, c  # the key
    double probe
    int32_t flags, value


class TooLarge(Exception):
    """The graph has reached its limit."""


cdef inline int operand_count(int32_t op) noexcept nogil:
    return 0 if op < OP_COPY else 1 if op < OP_MUL else 2 if op < OP_FMA else 3


cdef inline int32_t operand(const Entry* entry, Py_ssize_t index) noexcept:
    return entry.a if index == 0 else entry.b if index == 1 else entry.c


cdef inline uint64_t scramble(int32_t op, int32_t a, int32_t b, int32_t c) noexcept:
    cdef uint64_t mixed = (<uint64_t>a * 0x9E3779B97F4A7C15ULL + <uint64_t>b) * 0xD1B54A32D192ED03ULL
    mixed = ((mixed ^ (mixed >> 29)) + <uint64_t>c * 32 + <uint64_t>op) * 0xBF58476D1CE4E5B9ULL
    return mixed ^ (mixed >> 32)


cdef inline double arbitrary(int32_t node) noexcept:
    return 0.5 + (scramble(1, node, 2, 3) & 0xFFFFFFFFFFFFULL) * (0.45 / 0xFFFFFFFFFFFFULL)


cdef double fold(int32_t op, double a, double b, double c) noexcept:
    if op == OP_MUL: return a * b
    if op == OP_FMA: return a * b + c
    if op == OP_SUB: return a - b
    if op == OP_DIV: return a / b
    if op == OP_POW: return pow(a, b)
    if op == OP_EXP: return exp(a)
    if op == OP_LOG: return log(a)
    if op == OP_LOGISTIC: return 1 / (1 + exp(-a))
    if op == OP_LGAMMA: return lgamma(a)
    if op == OP_DIGAMMA: return digamma(a)
    if op == OP_LESS: return 1 if a < b else 0 if a >= b else NAN
    if op == OP_EQUAL: return a == b
    if op == OP_PORTION: return portion(a, b)
    if op == OP_GUARD: return 0 if a >= -GUARD_TOLERANCE else NAN
    return b if a != 0 else c


cdef class Interner:
    """Numbers each distinct key of four integers. A new entry's `value` is -1."""

    cdef Entry* entries
    cdef int32_t* buckets
    cdef Py_ssize_t capacity
    cdef readonly Py_ssize_t size, limit

    def __init__(self, limit):
        self.limit = limit
        self.grow()

    def __dealloc__(self):
        PyMem_Free(self.entries)
        PyMem_Free(self.buckets)

    cdef int32_t intern(self, int32_t op, int32_t a, int32_t b, int32_t c) except -1:
        if self.size == self.capacity:
            self.grow()
        cdef uint64_t mask = 2 * self.capacity - 1, at = scramble(op, a, b, c) & mask
        cdef Entry* entry
        while self.buckets[at] >= 0:
            entry = &self.entries[self.buckets[at]]
            if entry.a == a and entry.b == b and entry.c == c and entry.op == op:
                return self.buckets[at]
            at = (at + 1) & mask
        if self.size >= self.limit:
            raise TooLarge
        self.entries[self.size] = Entry(op, a, b, c, 0, 0, -1)
        self.buckets[at] = <int32_t>self.size
        self.size += 1
        return self.buckets[at]

    cdef int grow(self) except -1:
        cdef Py_ssize_t capacity = max(1024, 2 * self.capacity), i
        cdef uint64_t mask = 2 * capacity - 1, at
        cdef Entry* entries = <Entry*>PyMem_Realloc(self.entries, capacity * sizeof(Entry))
        if entries == NULL:
            raise MemoryError
        self.entries = entries
        cdef int32_t* buckets = <int32_t*>PyMem_Realloc(self.buckets, 2 * capacity * sizeof(int32_t))
        if buckets == NULL:
            raise MemoryError
        self.buckets, self.capacity = buckets, capacity
        memset(buckets, 0xFF, 2 * capacity * sizeof(int32_t))
        for i in range(self.size):
            at = scramble(entries[i].op, entries[i].a, entries[i].b, entries[i].c) & mask
            while buckets[at] >= 0:
                at = (at + 1) & mask
            buckets[at] = <int32_t>i
        return 0


cdef class Graph(Interner):
    cdef list calls, call_operands

    def __init__(self, limit):
        super().__init__(limit)
        self.calls, self.call_operands = [], []
        self.number(0)
        self.number(1)

    cdef int32_t number(self, double value) except -1:
        cdef int32_t halves[2]
        if value == 0:
            value = 0  # one node for both signs of zero
        memcpy(halves, &value, 8)
        cdef int32_t node = self.intern(OP_CONSTANT, halves[0], halves[1], 0)
        self.entries[node].probe = value
        self.entries[node].flags = IS_BOUNDED if 0 <= value <= 1 else 0
        return node

    cdef int32_t leaf(self, int32_t op, int32_t a, int32_t b, int32_t flags) except -1:
        cdef int32_t node = self.intern(op, a, b, 0)
        self.entries[node].probe = arbitrary(node)
        self.entries[node].flags = flags
        return node

    cdef int32_t make(self, int32_t op, int32_t a, int32_t b, int32_t c) except -1:
        """The node for an operation, simplified. Unused operands are NIL."""
        if (op == OP_TIMES or op == OP_OVER) and (self.entries[a].op == OP_CONSTANT or b == UNIT):
            if a == NIL:
                return NIL
            op = OP_MUL if op == OP_TIMES else OP_DIV
        if op == OP_MUL or op == OP_FMA:
            if a > b:
                a, b = b, a
            if a == NIL:
                return c
            if c == NIL:
                if a == UNIT:
                    return b
                op = OP_MUL
        elif op == OP_SUB and (b == NIL or a == b):
            return a if b == NIL else NIL
        elif op == OP_DIV and (a == NIL or b == UNIT) and b != NIL:
            return a
        elif op == OP_PORTION and a == NIL:
            return NIL
        elif op == OP_POW and self.entries[b].op == OP_CONSTANT:
            if b == NIL or b == UNIT:
                return a if b == UNIT else UNIT
            if self.entries[b].probe == 2:
                return self.make(OP_MUL, a, a, NIL)
        elif op == OP_GUARD and self.entries[a].flags & IS_BOUNDED:
            return NIL
        elif op == OP_SELECT:
            if b == c:
                return b
            if self.entries[a].op == OP_CONSTANT:
                if self.entries[a].probe != self.entries[a].probe:
                    return a
                return c if a == NIL else b
        return self.record(op, a, b, c)

    cdef int32_t record(self, int32_t op, int32_t a, int32_t b, int32_t c) except -1:
        cdef Entry x = self.entries[a], y = self.entries[b], z = self.entries[c]
        if x.op == OP_CONSTANT and y.op == OP_CONSTANT and z.op == OP_CONSTANT:
            return self.number(fold(op, x.probe, y.probe, z.probe))
        cdef int32_t node = self.intern(op, a, b, c)
        cdef Entry* entry = &self.entries[node]
        if entry.value < 0:
            entry.value = 0
            entry.flags = (x.flags | y.flags | z.flags) & INHERITED
            if op == OP_LOGISTIC or op == OP_LESS or op == OP_EQUAL:
                entry.flags |= IS_BOUNDED
            elif op == OP_MUL or (op == OP_SUB and a == UNIT):
                entry.flags |= x.flags & y.flags & IS_BOUNDED
            elif op == OP_SELECT:
                entry.flags |= y.flags & z.flags & IS_BOUNDED
            if op == OP_MUL or op == OP_FMA or op == OP_SUB or op == OP_DIV:
                entry.probe = fold(op, x.probe, y.probe, z.probe)
            elif op == OP_SELECT:
                entry.probe = arbitrary(a) * y.probe + (1 - arbitrary(a)) * z.probe
            else:
                entry.probe = arbitrary(node)
        return node

    cdef int32_t sum_products(self, const int32_t* a, const int32_t* b, Py_ssize_t count) except -1:
        # A tree and not a chain, so that long sums round well and their parts run side by side.
        cdef int32_t total = NIL
        cdef Py_ssize_t i = 0, part = 1
        if count <= MOST_TERMS:
            for i in range(count):
                total = self.make(OP_FMA, a[i], b[i], total)
            return total
        while part * MOST_TERMS < count:
            part *= MOST_TERMS
        while i < count:
            total = self.make(OP_FMA, UNIT, self.sum_products(a + i, b + i, min(part, count - i)), total)
            i += part
        return total

    cdef Graph copy(self):
        """For nodes that only one program needs. Its limit leaves room for a derivative."""
        cdef Graph other = Graph(4 * self.limit)
        while other.capacity < self.capacity:
            other.grow()
        memcpy(other.entries, self.entries, self.size * sizeof(Entry))
        memcpy(other.buckets, self.buckets, 2 * self.capacity * sizeof(int32_t))
        other.size, other.calls, other.call_operands = self.size, self.calls[:], self.call_operands[:]
        return other

    def checked(self, nodes):
        """`nodes` as a contiguous array, once they are known to be in this graph."""
        array = np.asarray(nodes, np.int32, order="C")
        cdef const int32_t[::1] flat = array.reshape(-1)
        cdef Py_ssize_t i
        for i in range(flat.shape[0]):
            if not 0 <= flat[i] < self.size:
                raise IndexError(f"no node {flat[i]} in this graph")
        return array

    def constant(self, values):
        array = np.asarray(values, np.float64, order="C")
        result = np.empty(array.shape, np.int32)
        cdef const double[::1] numbers = array.reshape(-1)
        cdef int32_t[::1] nodes = result.reshape(-1)
        cdef Py_ssize_t i
        for i in range(numbers.shape[0]):
            nodes[i] = self.number(numbers[i])
        return result

    def inputs(self, Py_ssize_t count, int32_t flags):
        return np.array(
            [self.leaf(OP_INPUT, <int32_t>self.size, 0, flags) for _ in range(count)], np.int32
        )

    def gap(self, int32_t reason):
        """A value that does not exist. It is an error only for a program that needs it."""
        return self.leaf(OP_GAP, reason, 0, HAS_GAP)

    def bind(self, int32_t placeholder, int32_t node):
        """Defines an input by another node, which must not depend on it."""
        self.checked([placeholder, node])
        if self.entries[placeholder].op != OP_INPUT:
            raise ValueError("only an input can be bound")
        self.entries[placeholder].op, self.entries[placeholder].a = OP_COPY, node

    def side_by_side(self, *operands):
        """Arrays of nodes, broadcast to one shape and stacked."""
        stacked = np.empty((len(operands), *np.broadcast(*operands).shape), np.int32)
        for k, operand in enumerate(operands):
            stacked[k] = operand
        return self.checked(stacked)

    def apply(self, name, first, second=ZERO, third=ZERO):
        """An operation on arrays of nodes, which broadcast."""
        cdef int32_t op = OPERATIONS[name]
        stacked = self.side_by_side(first, second, third)
        result = np.empty(stacked.shape[1:], np.int32)
        cdef const int32_t[:, ::1] given = stacked.reshape(3, result.size)
        cdef int32_t[::1] nodes = result.reshape(-1)
        cdef Py_ssize_t i
        for i in range(nodes.shape[0]):
            nodes[i] = self.make(op, given[0, i], given[1, i], given[2, i])
        return result

    def group_sums(self, first, second, groups, Py_ssize_t count):
        """Row by row, the sum of `first * second` over the columns of each of `count` groups."""
        stacked = self.side_by_side(first, second)
        cdef const int32_t[:, :, ::1] terms = stacked
        cdef const int64_t[::1] group = np.ascontiguousarray(groups, np.int64)
        cdef const int64_t[::1] order = np.argsort(group, kind="stable").astype(np.int64, copy=False)
        cdef Py_ssize_t columns = terms.shape[2], row, i, length = 0
        if group.shape[0] != columns or (columns and not (
            0 <= group[order[0]] and group[order[columns - 1]] < count
        )):
            raise ValueError("expected one of the groups for each column")
        result = np.zeros((terms.shape[1], count), np.int32)
        cdef int32_t[:, ::1] sums = result, kept = np.empty((2, columns + 1), np.int32)
        for row in range(terms.shape[1]):
            for i in range(columns):
                kept[0, length], kept[1, length] = terms[0, row, order[i]], terms[1, row, order[i]]
                length += kept[0, length] != NIL and kept[1, length] != NIL
                if i + 1 == columns or group[order[i + 1]] != group[order[i]]:
                    sums[row, group[order[i]]] = self.sum_products(&kept[0, 0], &kept[1, 0], length)
                    length = 0
        return result

    def call(self, routine, operands):
        """The results of a `Routine` on these nodes."""
        operands = self.checked(operands).reshape(-1).copy()
        if len(operands) != routine.n_operands:
            raise ValueError(f"the routine takes {routine.n_operands} operands")
        # Not folded, so even the results of constants are known only when a program runs.
        cdef int32_t flags = np.bitwise_or.reduce(self.flags(operands), initial=IS_PARAMETRIC) & INHERITED
        cdef int32_t node = self.leaf(OP_CALL, len(self.calls), 0, flags)
        self.calls.append(routine)
        self.call_operands.append(operands)
        return np.array(
            [self.leaf(OP_RESULT, node, k, flags) for k in range(routine.n_results)], np.int32
        )

    def probes(self, nodes, bint constants_only=False):
        """Each node's probe. With `constants_only`, NaN for a node that is not constant."""
        array = self.checked(nodes)
        result = np.empty(array.shape)
        cdef const int32_t[::1] flat = array.reshape(-1)
        cdef double[::1] values = result.reshape(-1)
        cdef Entry* entry
        cdef Py_ssize_t i
        for i in range(flat.shape[0]):
            entry = &self.entries[flat[i]]
            values[i] = NAN if constants_only and entry.op != OP_CONSTANT else entry.probe
        return result

    def flags(self, nodes):
        result = self.checked(nodes).copy()
        cdef int32_t[::1] flat = result.reshape(-1)
        cdef Py_ssize_t i
        for i in range(flat.shape[0]):
            flat[i] = self.entries[flat[i]].flags
        return result

    def gap_reasons(self, nodes):
        """The reasons of those of `nodes` that are themselves gaps."""
        cdef const int32_t[::1] flat = self.checked(nodes).reshape(-1)
        cdef Py_ssize_t i
        return [
            self.entries[flat[i]].a for i in range(flat.shape[0]) if self.entries[flat[i]].op == OP_GAP
        ]

    def reach(self, roots, leaves=(), int32_t through=0):
        """The nodes that `roots` need, operands first.

        The search does not pass beyond `leaves`, nor beyond a node that lacks a flag of `through`.
        """
        cdef uint8_t[::1] state = np.zeros(self.size, np.uint8)  # 1 open, 2 done, 3 a leaf
        np.asarray(state)[self.checked(leaves)] = 3
        order = np.empty(self.size, np.int32)
        cdef int32_t[::1] found = order
        cdef const int32_t[::1] first = self.checked(roots).reshape(-1), called
        cdef int32_t[::1] stack = np.empty(
            3 * self.size + first.shape[0] + sum(map(len, self.call_operands)), np.int32
        )
        cdef Py_ssize_t top = first.shape[0], count = 0, i
        cdef int32_t node
        cdef Entry* entry
        for i in range(top):
            stack[i] = first[top - 1 - i]
        while top:
            node = stack[top - 1]
            entry = &self.entries[node]
            if state[node] == 0 and entry.flags & through == through:
                state[node] = 1
                if entry.op == OP_CALL:
                    called = self.call_operands[entry.a]
                    stack[top:top + called.shape[0]] = called
                    top += called.shape[0]
                for i in range(operand_count(entry.op)):
                    stack[top] = operand(entry, i)
                    top += 1
                continue
            top -= 1
            if state[node] != 2:
                state[node] = 2
                found[count] = node
                count += 1
        return order[:count].copy()

    def needs_any(self, roots, sought, leaves=()):
        """For each of `roots`, whether it needs any of the `sought` nodes, not looking past `leaves`."""
        needs_array = np.zeros(self.size, np.uint8)
        needs_array[self.checked(sought)] = 1
        cdef uint8_t[::1] needs = needs_array
        found = self.reach(roots, leaves)
        cdef const int32_t[::1] order = found[~np.isin(found, leaves)]
        cdef Entry* entry
        cdef Py_ssize_t i
        cdef int k
        for i in range(order.shape[0]):
            entry = &self.entries[order[i]]
            if entry.op == OP_CALL:
                needs[order[i]] |= needs_array[self.call_operands[entry.a]].max(initial=0)
            for k in range(operand_count(entry.op)):
                needs[order[i]] |= needs[operand(entry, k)]
        return needs_array[self.checked(roots)] == 1
