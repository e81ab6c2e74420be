# Evaluates outputs of a graph, and the exact gradient of the first, for many inputs at once.
#
# A program holds no state between calls, so threads may share one. Each slot of its work space holds
# `width` numbers, one for each lane. After the slots comes what the routines remember, and last
# their scratch space.

LANES = WIDE
cdef enum:
    ALIGNMENT = 8  # doubles in a cache line
    SLOTS_BETWEEN_SIGNALS = 2000000

cdef object empty = np.empty, asarray = np.asarray, FLOAT = np.dtype(np.float64)


cdef struct Site:
    void* routine
    Py_ssize_t run, memory


cdef class Sweep:
    """One pass through a schedule."""

    cdef Py_ssize_t n_inputs, n_slots, n_runs, n_sites, memory_size, scratch_size, most_operands
    cdef bint for_gradient
    cdef const Run* runs
    cdef Site* sites
    cdef const int32_t[::1] arguments, output_slots
    cdef const double[::1] constants
    cdef object run_table, routines

    def __init__(self, graph, inputs, outputs, for_gradient):
        schedule = Schedule(graph, inputs, outputs)
        self.n_inputs, self.n_slots, self.for_gradient = len(inputs), schedule.n_slots, for_gradient
        self.arguments, self.constants = schedule.arguments, schedule.constants
        self.output_slots = np.append(schedule.output_slots, np.int32(0))  # never empty
        self.routines = schedule.routines
        self.n_runs, self.n_sites = len(schedule.runs), len(self.routines)
        self.run_table = np.append(schedule.runs.view(np.uint8), np.uint8(0))
        cdef const uint8_t[::1] table = self.run_table
        self.runs = <const Run*>&table[0]
        self.sites = <Site*>PyMem_Malloc((self.n_sites + 1) * sizeof(Site))
        if self.sites == NULL:
            raise MemoryError
        cdef Routine routine
        memories = {}
        for i, (run, call, routine) in enumerate(self.routines):
            memories[call] = self.memory_size
            self.sites[i] = Site(
                <void*>routine, run, memories[routine.call if isinstance(routine, Backward) else call])
            self.memory_size += routine.memory_size
            self.scratch_size = max(self.scratch_size, routine.scratch_size)
            self.most_operands = max(self.most_operands, routine.n_operands)

    def __dealloc__(self):
        PyMem_Free(self.sites)

    cdef Py_ssize_t work_size(self, int width) noexcept nogil:
        return ALIGNMENT + width * (
            self.n_slots + self.memory_size + self.most_operands + self.scratch_size
        )

    cdef double* prepare(self, int width, double* work) noexcept nogil:
        """Aligns a work space and fills in the constants. Returns its slots."""
        cdef double* values = work + (ALIGNMENT - <uintptr_t>work // 8 % ALIGNMENT) % ALIGNMENT
        cdef Py_ssize_t i, lane
        for lane in range(width):
            for i in range(self.constants.shape[0]):
                values[(self.n_inputs + i) * width + lane] = self.constants[i]
        return values

    cdef void run(self, int width, double* values) noexcept nogil:
        cdef double* memory = values + self.n_slots * width
        cdef double* operands = memory + self.memory_size * width
        cdef const Run* run = self.runs
        cdef Py_ssize_t site
        for site in range(self.n_sites):
            sweep(width, run, self.runs + self.sites[site].run, &self.arguments[0], values)
            run = self.runs + self.sites[site].run
            gather(width, operands, values, &self.arguments[run.first_argument], run.arity)
            (<Routine>self.sites[site].routine).forward(
                width, operands, values + <Py_ssize_t>run.first_slot * width,
                memory + self.sites[site].memory * width, operands + self.most_operands * width,
                self.for_gradient)
        sweep(width, run, self.runs + self.n_runs, &self.arguments[0], values)


cdef class Program:
    cdef readonly Py_ssize_t n_inputs, n_outputs
    cdef Sweep plain, with_gradient  # the second is scheduled when it is first needed
    cdef Graph graph
    cdef object inputs, outputs
    cdef list spare_work

    def __init__(self, Graph graph not None, inputs, outputs):
        """Any node may be an input, and then its own operands are ignored."""
        self.inputs, self.outputs = (graph.checked(each).flatten() for each in (inputs, outputs))
        self.graph, self.spare_work = graph, []
        self.n_inputs, self.n_outputs = len(self.inputs), len(self.outputs)
        self.plain = Sweep(graph, self.inputs, self.outputs, False)

    cdef Sweep gradient_sweep(self, Py_ssize_t count):
        """Its outputs are the first output, and then its gradient in the first `count` inputs."""
        if self.n_outputs == 0:
            raise ValueError("a gradient needs an output")
        derivative = Derivative(self.graph, self.inputs, self.inputs[:count], self.outputs[0])
        graph, outputs = derivative.graph, np.append(self.outputs[:1], derivative.gradient)
        del derivative
        return Sweep(graph, self.inputs, outputs, True)

    cdef Py_ssize_t work_size(self, int width) except -1:
        """For gradients, which it also makes ready."""
        if self.with_gradient is None:
            made = self.gradient_sweep(self.n_inputs)
            if self.with_gradient is None:  # else another thread got there first, and is using its own
                self.with_gradient = made
        return self.with_gradient.work_size(width)

    cdef void evaluate(self, const double* x, Py_ssize_t rows, double* outputs, double* gradients,
                       double* work) noexcept nogil:
        """Evaluates from 1 to WIDE rows of `x`, in a work space of `work_size(WIDE)`, or of
        `work_size(1)` for one row.

        With `gradients`, only the first output is given, and it is infinite with a gradient of
        zero wherever either is not finite.
        """
        cdef void* chosen = <void*>self.plain if gradients == NULL else <void*>self.with_gradient
        cdef int width = 1 if rows == 1 else WIDE
        cdef double* values = (<Sweep>chosen).prepare(width, work)
        cdef const int32_t* slots = &(<Sweep>chosen).output_slots[0]
        cdef Py_ssize_t i, lane, n = self.n_inputs
        cdef double total
        for lane in range(width):
            for i in range(n):
                values[i * width + lane] = x[min(lane, rows - 1) * n + i]
        (<Sweep>chosen).run(width, values)
        for lane in range(rows):
            if gradients == NULL:
                for i in range(self.n_outputs):
                    outputs[lane * self.n_outputs + i] = values[<Py_ssize_t>slots[i] * width + lane]
                continue
            total = outputs[lane] = values[<Py_ssize_t>slots[0] * width + lane]
            for i in range(n):
                gradients[lane * n + i] = values[<Py_ssize_t>slots[i + 1] * width + lane]
                total += gradients[lane * n + i]
            if not isfinite(total):
                outputs[lane] = INFINITY
                memset(gradients + lane * n, 0, n * sizeof(double))

    cdef object run(self, x, bint for_gradient):
        cdef Numbers given = Numbers(asarray(x, FLOAT, "C"))
        cdef int axes = given.view.ndim
        if axes not in (1, 2) or given.view.shape[axes - 1] != self.n_inputs:
            raise ValueError(f"expected {self.n_inputs} values, or rows of them; got {np.shape(x)}")
        cdef Py_ssize_t rows = 1 if axes == 1 else given.view.shape[0], row = 0, count, stop
        cdef Py_ssize_t n = self.n_inputs, m = 1 if for_gradient else self.n_outputs
        cdef int width = 1 if rows == 1 else WIDE
        cdef Py_ssize_t size = self.work_size(width) if for_gradient else self.plain.work_size(width)
        cdef Sweep chosen = self.with_gradient if for_gradient else self.plain
        # Routines may take long, so with them Ctrl-C is looked for after every set of lanes.
        cdef Py_ssize_t stride = WIDE * (1 if chosen.n_sites else 1 + SLOTS_BETWEEN_SIGNALS // size)
        result = empty(rows * (m + n * for_gradient))
        cdef Numbers out = Numbers(result), work = self.spare_work.pop() if self.spare_work else None
        if work is None or work.view.shape[0] < size:
            work = Numbers(empty(size))
        while row < rows:
            stop = min(rows, row + stride)
            with nogil:
                while row < stop:
                    count = min(<Py_ssize_t>WIDE, stop - row)
                    self.evaluate(given.first + row * n, count, out.first + row * m,
                                  out.first + rows + row * n if for_gradient else NULL, work.first)
                    row += count
            PyErr_CheckSignals()
        self.spare_work.append(work)
        if not for_gradient:
            return result if axes == 1 else result.reshape(rows, m)
        if axes == 1:
            return out.first[0], result[1:]
        return result[:rows], result[rows:].reshape(rows, n)

    def values(self, x):
        """The outputs for one vector of inputs, or a row of them for each row of `x`."""
        return self.run(x, False)

    def value_and_gradient(self, x):
        """The first output and its gradient. A point where either is not finite gives infinity."""
        return self.run(x, True)


cdef class Numbers:
    """A contiguous array of doubles. A typed memoryview takes ten times as long to make."""

    cdef Py_buffer view
    cdef double* first

    def __cinit__(self, array):
        PyObject_GetBuffer(array, &self.view, PyBUF_ND)
        self.first = <double*>self.view.buf

    def __dealloc__(self):
        PyBuffer_Release(&self.view)
