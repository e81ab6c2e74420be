# A weighted sum of one program over many rows of data, with the rows in the vector lanes.

cdef class RowSum(Routine):
    """The program's inputs are the operands, then a row of `codes`, then a row of `numbers`."""

    cdef Sweep plain, with_gradient
    cdef const int16_t[:, ::1] codes
    cdef const double[:, ::1] numbers
    cdef const double[::1] weights

    def __init__(self, Program program not None, codes, numbers, weights):
        self.codes, self.numbers, self.weights = codes, numbers, weights
        self.n_operands = program.n_inputs - self.codes.shape[1] - self.numbers.shape[1]
        if not len(codes) == len(numbers) == len(weights) or self.n_operands < 0 or not program.n_outputs:
            raise ValueError("the rows do not fit the program")
        self.plain, self.with_gradient = program.plain, program.gradient_sweep(self.n_operands)
        self.n_results, self.memory_size = 1, self.n_operands
        self.scratch_size = WIDE * (1 + self.n_operands) + max(
            self.plain.work_size(WIDE), self.with_gradient.work_size(WIDE))

    cdef double total(self, const double* operands, Py_ssize_t stride, double* gradient, double* each,
                      double* scratch) noexcept nogil:
        """The sum, and if they are asked for, its gradient and each row's value."""
        cdef void* chosen = <void*>self.plain if gradient == NULL else <void*>self.with_gradient
        cdef const int32_t* slots = &(<Sweep>chosen).output_slots[0]
        cdef Py_ssize_t n_sums = 1 if gradient == NULL else 1 + self.n_operands
        cdef double* sums = scratch
        cdef double* values = (<Sweep>chosen).prepare(WIDE, sums + n_sums * WIDE)
        cdef double* data = values + self.n_operands * WIDE
        cdef Py_ssize_t rows = self.weights.shape[0], first = 0, i, lane, row
        cdef double[WIDE] weights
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
            (<Sweep>chosen).run(WIDE, values)
            accumulate(sums, weights, values, slots, n_sums)
            for lane in range(min(<Py_ssize_t>WIDE, rows - first) if each != NULL else 0):
                each[first + lane] = values[<Py_ssize_t>slots[0] * WIDE + lane]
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
