"""The numerical kernel: arrays in, arrays out, and no knowledge of birds."""

from cpython.buffer cimport PyBUF_ND, PyBuffer_Release, PyObject_GetBuffer
from cpython.exc cimport PyErr_CheckSignals
from cpython.mem cimport PyMem_Free, PyMem_Malloc, PyMem_Realloc
from libc.math cimport INFINITY, NAN, isfinite
from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t, uint64_t, uintptr_t
from libc.string cimport memcpy, memset

import numpy as np

cdef extern from "sweeps.h" nogil:
    enum:
        OP_CONSTANT, OP_INPUT, OP_GAP, OP_CALL
        OP_COPY, OP_RESULT, OP_EXP, OP_LOG, OP_LOGISTIC, OP_LGAMMA, OP_DIGAMMA, OP_GUARD
        OP_MUL, OP_SUB, OP_DIV, OP_POW, OP_LESS, OP_EQUAL, OP_PORTION, OP_TIMES, OP_OVER
        OP_FMA, OP_SELECT, OP_DOT
    enum:
        WIDE, MOST_TERMS
    ctypedef struct Run:
        int32_t op, arity, count, first_slot
        int64_t first_argument
    double GUARD_TOLERANCE
    bint has_avx2
    double portion(double amount, double whole)
    double exp "lane_exp"(double x)
    double log "lane_log"(double x)
    double log1p "log_one_plus"(double x)
    double pow "raise_to"(double base, double exponent)
    double lgamma "log_gamma"(double x)
    double digamma(double x)
    void sweep(int width, const Run* first, const Run* end, const int32_t* arguments, double* values)
    void gather(int width, double* out, const double* values, const int32_t* arguments,
                Py_ssize_t count)
    void accumulate(double* sums, const double* weights, const double* values, const int32_t* slots,
                    Py_ssize_t count)
    enum:
        TABULATED, LARGEST_INVERTED_MEAN, LONGEST_INVERSION, CHUNK
    double split_mix(uint64_t* state)
    bint small_binomials(const double* left, const double* value, const double* room,
                         const uint64_t* keys, uint64_t label, const double* reciprocals,
                         double* moved)
    ctypedef struct Pattern:
        Py_ssize_t n, size, n_entries
        const int32_t *starts
        const int32_t *columns
        const int32_t *diagonal
        const int32_t *places
        const int32_t *rows
    void factorise(int width, const Pattern*, const double* entries, const double* shifts,
                   double* factors, double* row, double* sound)
    void solve(int width, const Pattern*, const double* factors, double* x)
    void solve_transposed(int width, const Pattern*, const double* factors, double* x)
    void outer_product(int width, const Pattern*, const double* left, const double* right,
                       double* entries)
    void noda_step(int width, const Pattern*, const double* factors, double* x, double* y,
                   const double* wanted, double* gaps, double* least_gaps)

USES_AVX2 = has_avx2

# One module, because each would carry its own copy of Cython's run time and build that again.
include "graph.pxi"
include "routine.pxi"
include "derivative.pxi"
include "schedule.pxi"
include "program.pxi"
include "rows.pxi"
include "linear.pxi"
include "paths.pxi"
include "counts.pxi"
include "sampling.pxi"
