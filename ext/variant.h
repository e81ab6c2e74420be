/* The loops for one width W and one instruction set TARGET. sweeps.h includes this for each. */
#include "sweep_template.h"
#include "linear_template.h"
#include "counts_template.h"
#undef W
#undef NAME
#undef SIMD
