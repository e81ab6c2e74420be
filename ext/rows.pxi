# A weighted sum of one program over many rows of data, with the rows in the vector lanes.

cdef extern from "sweeps.h" nogil:
    double lane_exp(double x)
    double lane_log(double x)


cdef class RowSum(Routine):
    """The program's inputs are the operands, then a row of `codes`, then a row of `numbers`.

    If `nodes` has columns, one of its rows comes last. A row's value is then the log of the mean
    of the program's exponential over the nodes, which have the weights `shares`.
    """

    cdef Sweep plain, with_gradient
    cdef const int16_t[:, ::1] codes
    cdef const double[:, ::1] numbers, nodes
    cdef const double[::1] weights, shares

    def __init__(self, Program program not None, codes, numbers, weights, nodes=None, shares=None):
        self.nodes = np.zeros((1, 0)) if nodes is None else np.ascontiguousarray(nodes)
        self.shares = np.ones(1) if shares is None else shares
        self.codes, self.numbers, self.weights = codes, numbers, weights
        self.n_operands = program.n_inputs - self.codes.shape[1] - self.numbers.shape[1] - self.nodes.shape[1]
        if self.nodes.shape[0] != self.shares.shape[0]:
            raise ValueError("each node needs a weight")
        if not len(codes) == len(numbers) == len(weights) or self.n_operands < 0 or not program.n_outputs:
            raise ValueError("the rows do not fit the program")
        self.plain, self.with_gradient = program.plain, program.gradient_sweep(self.n_operands)
        self.n_results, self.memory_size = 1, self.n_operands
        self.scratch_size = 2 * WIDE * (1 + self.n_operands) + max(
            self.plain.work_size(WIDE), self.with_gradient.work_size(WIDE))

    cdef void integrate(self, void* sweep, double* values, double* means,
                        Py_ssize_t count) noexcept nogil:
        """For the row in each lane: its value, and then `count - 1` entries of its gradient."""
        cdef const int32_t* slots = &(<Sweep>sweep).output_slots[0]
        cdef const double* logs = values + <Py_ssize_t>slots[0] * WIDE
        cdef double* effects = values + WIDE * (
            self.n_operands + self.codes.shape[1] + self.numbers.shape[1])
        cdef double[WIDE] level, terms, totals  # the terms are relative to exp(level)
        cdef double factor
        cdef Py_ssize_t node, i, lane
        memset(means, 0, count * WIDE * sizeof(double))
        for lane in range(WIDE):
            level[lane], totals[lane] = -1e300, 0
        for node in range(self.nodes.shape[0]):
            for i in range(self.nodes.shape[1] * WIDE):
                effects[i] = self.nodes[node, i // WIDE]
            (<Sweep>sweep).run(WIDE, values)
            for lane in range(WIDE):
                if logs[lane] > level[lane] + 100:
                    factor, level[lane] = lane_exp(level[lane] - logs[lane]), logs[lane]
                    totals[lane] *= factor
                    for i in range(count):
                        means[i * WIDE + lane] *= factor
                terms[lane] = self.shares[node] * lane_exp(logs[lane] - level[lane])
                totals[lane] += terms[lane]
            accumulate(means, terms, values, slots, count)
        for lane in range(WIDE):
            means[lane] = level[lane] + lane_log(totals[lane])
            for i in range(1, count):
                means[i * WIDE + lane] /= totals[lane]

    cdef double total(self, const double* operands, Py_ssize_t stride, double* gradient, double* each,
                      double* scratch) noexcept nogil:
        """The sum, and if they are asked for, its gradient and each row's value."""
        cdef void* chosen = <void*>self.plain if gradient == NULL else <void*>self.with_gradient
        cdef const int32_t* slots = &(<Sweep>chosen).output_slots[0]
        cdef Py_ssize_t n_sums = 1 if gradient == NULL else 1 + self.n_operands
        cdef double* sums = scratch
        cdef double* means = sums + n_sums * WIDE
        cdef double* values = (<Sweep>chosen).prepare(WIDE, means + n_sums * WIDE)
        cdef double* data = values + self.n_operands * WIDE
        cdef Py_ssize_t rows = self.weights.shape[0], first = 0, i, lane, row
        cdef double[WIDE] weights
        cdef const double* results
        memset(sums, 0, n_sums * WIDE * sizeof(double))
        for i in range(self.n_operands * WIDE):
            values[i] = operands[i // WIDE * stride]
        while first < rows:
            for lane in range(WIDE):
                row = min(first + lane, rows - 1)
                weights[lane] = self.weights[row] if first + lane < rows else 0
                for i in range(self.codes.shape[1]):
                    data[i * WIDE + lane] = self.codes[row, i]
                for i in range(self.numbers.shape[1]):
                    data[(self.codes.shape[1] + i) * WIDE + lane] = self.numbers[row, i]
            if self.nodes.shape[1]:
                self.integrate(chosen, values, means, n_sums)
                for i in range(n_sums * WIDE):
                    sums[i] += weights[i % WIDE] * means[i]
                results = means
            else:
                (<Sweep>chosen).run(WIDE, values)
                accumulate(sums, weights, values, slots, n_sums)
                results = values + <Py_ssize_t>slots[0] * WIDE
            for lane in range(min(<Py_ssize_t>WIDE, rows - first) if each != NULL else 0):
                each[first + lane] = results[lane]
            first += WIDE
        for i in range(n_sums):
            for lane in range(1, WIDE):
                sums[i * WIDE] += sums[i * WIDE + lane]
            if i:
                gradient[(i - 1) * stride] = sums[i * WIDE]
        return sums[0]

    cdef void forward(self, int width, const double* operands, double* results, double* memory,
                      double* scratch, bint for_gradient) noexcept nogil:
        cdef int lane
        for lane in range(width):
            results[lane] = self.total(
                operands + lane, width, memory + lane if for_gradient else NULL, NULL, scratch)

    cdef void reverse(self, int width, const double* results, const double* result_adjoints,
                      double* operand_adjoints, double* memory, double* scratch) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.n_operands * width):
            operand_adjoints[i] = memory[i] * result_adjoints[i % width]

    def each(self, operands):
        """Each row's value, unweighted, for these operands."""
        if len(operands) != self.n_operands:
            raise ValueError(f"expected {self.n_operands} operands")
        cdef const double[::1] given = np.append(np.asarray(operands, np.float64), 0)
        cdef double[::1] values = np.empty(self.weights.shape[0] + 1)
        cdef double[::1] scratch = np.empty(self.scratch_size)
        with nogil:
            self.total(&given[0], 1, NULL, &values[0], &scratch[0])
        return np.asarray(values)[:self.weights.shape[0]]
