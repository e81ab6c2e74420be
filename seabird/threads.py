"""The threads of linear algebra, which are limited before NumPy is loaded."""

# Each limits the threads of one library of linear algebra. The last is for Apple's Accelerate,
# which can be limited in no other way.
BLAS_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
