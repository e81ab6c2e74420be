"""The kernel's own elementary functions agree with SciPy's and NumPy's."""

import shutil

import numpy as np
import pytest
from scipy import special

from seabird import kernel

POSITIVE = np.concatenate([np.geomspace(1e-300, 1e300, 601), np.linspace(0.01, 30, 3000)])
SPECIAL = [-1e3, -2.5, -2, -1, -0.5, 0, 0.5, 1, 2, 3, 65, 1e3 + 1]


def evaluate(name, *arguments):
    graph = kernel.Graph(100)
    inputs = graph.inputs(len(arguments), kernel.PARAMETRIC)
    result = np.atleast_1d(graph.apply(name, *inputs))
    return kernel.Program(graph, inputs, result).values(np.column_stack(arguments))[:, 0]


def test_log_gamma():
    found = evaluate("lgamma", POSITIVE)
    np.testing.assert_allclose(found, special.gammaln(POSITIVE), rtol=2e-15, atol=1e-14)


def test_log_gamma_at_its_zeros_and_poles():
    assert evaluate("lgamma", [1.0, 2.0, 0.0, -3.0]).tolist() == [0, 0, np.inf, np.inf]


@pytest.mark.parametrize("exponent", [-64, -3, -1, -0.5, 0, 1 / 3, 0.5, 2, 2.75, 17, 64, 65.5])
def test_powers(exponent):
    bases = np.geomspace(1e-3, 1e3, 400)
    found = evaluate("pow", bases, np.full(bases.size, exponent))
    np.testing.assert_allclose(found, bases**exponent, rtol=2e-13)


def test_powers_of_negative_numbers_and_zero():
    bases, exponents = (grid.ravel() for grid in np.meshgrid(SPECIAL, SPECIAL))
    with np.errstate(all="ignore"):
        expected = bases**exponents
    np.testing.assert_allclose(evaluate("pow", bases, exponents), expected, rtol=2e-13)


def test_the_kernel_finds_avx2_wherever_numpy_does():
    features = pytest.importorskip("numpy._core._multiarray_umath").__cpu_features__
    if shutil.which("cl"):
        pytest.skip("a kernel from Microsoft's compiler has no loops for AVX2")
    assert features.get("AVX2", False) == kernel.USES_AVX2
