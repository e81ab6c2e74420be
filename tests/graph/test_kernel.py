"""The kernel on its own: wrong arguments give errors, and its routines agree with NumPy."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from seabird import kernel

ERRORS = (ValueError, IndexError, TypeError, KeyError)
DENSE = {"starts": [0, 2, 4], "columns": [0, 1, 0, 1], "places": [0, 1, 2, 3]}


@pytest.fixture
def graph():
    return kernel.Graph(10_000)


@pytest.fixture
def product(graph):
    inputs = graph.inputs(2, kernel.PARAMETRIC)
    return kernel.Program(graph, inputs, graph.apply("mul", *inputs))


@pytest.mark.parametrize("shape", [(), (1,), (3,), (4, 3), (2, 0), (1, 1, 2)], ids=str)
def test_a_point_of_the_wrong_shape(product, shape):
    for method in (product.values, product.value_and_gradient):
        with pytest.raises(ValueError, match="expected 2 values"):
            method(np.ones(shape))


def test_points_of_any_layout(product):
    x = np.arange(24).reshape(4, 6)[::-1, ::3]
    x.flags.writeable = False
    values, gradients = product.value_and_gradient(x)
    assert values.tolist() == (x[:, 0] * x[:, 1]).tolist()
    assert gradients.tolist() == x[:, ::-1].tolist()
    assert product.values(np.ones((0, 2))).shape == (0, 1)


def test_a_point_that_is_not_finite_spoils_only_its_own_row(product):
    values, gradients = product.value_and_gradient([[np.nan, 1], [2, 3], [np.inf, 1]])
    assert values.tolist() == [np.inf, 6, np.inf]
    assert gradients.tolist() == [[0, 0], [3, 2], [0, 0]]


@pytest.mark.parametrize("node", [-1, 5_000])
@pytest.mark.parametrize(
    "use",
    [
        lambda graph, node: graph.apply("log", [node]),
        lambda graph, node: graph.apply("fma", 1, 1, [node]),
        lambda graph, node: graph.group_sums([[node]], [[1]], [0], 1),
        lambda graph, node: graph.probes([node]),
        lambda graph, node: graph.flags([node]),
        lambda graph, node: graph.gap_reasons([node]),
        lambda graph, node: graph.reach([node]),
        lambda graph, node: graph.reach([1], [node]),
        lambda graph, node: graph.needs_any([1], [node]),
        lambda graph, node: graph.bind(node, 1),
        lambda graph, node: graph.call(kernel.Dominant(**DENSE), [1, 1, 1, node]),
        lambda graph, node: kernel.Program(graph, [], [node]),
        lambda graph, node: kernel.Program(graph, [node], [1]),
    ],
)
def test_a_node_that_is_not_in_the_graph(graph, use, node):
    with pytest.raises(IndexError, match="no node"):
        use(graph, node)


@pytest.mark.parametrize(
    "misuse",
    [
        lambda graph: graph.apply("tangent", 1),
        lambda graph: graph.apply("mul", [1, 1], [1, 1, 1]),
        lambda graph: graph.bind(kernel.ONE, kernel.ZERO),
        lambda graph: graph.group_sums([[1, 1]], [[1, 1]], [0, 0, 0], 1),
        lambda graph: graph.call(kernel.Dominant(**DENSE), [1, 1, 1]),
        lambda graph: kernel.Program(graph, [], graph.inputs(1, 0)),
        lambda graph: kernel.Program(graph, [], [graph.gap(0)]),
        lambda graph: kernel.Program(graph, [], []).value_and_gradient([]),
        lambda graph: kernel.Dominant([0, 1, 2], [1, 0], [0]),
        lambda graph: kernel.Dominant([0, 2, 4], [0, 2, 0, 1], [0]),
        lambda graph: kernel.Dominant([0, 2, 9], [0, 1, 0, 1], [0]),
        lambda graph: kernel.Solve([0, 2, 4], [0, 1, 0, 1], [4]),
    ],
)
def test_other_misuse(graph, misuse):
    with pytest.raises(ERRORS):
        misuse(graph)


def test_a_graph_stops_at_its_limit(graph):
    with pytest.raises(kernel.TooLarge):
        graph.constant(np.arange(20_000))


def test_row_sums(product):
    codes, weights = np.zeros((3, 0), np.int16), np.ones(3)
    rows = kernel.RowSum(product, codes, np.array([[1.0], [2.0], [3.0]]), weights)
    assert rows.each([2.0]).tolist() == [2, 4, 6]
    with pytest.raises(ValueError, match="operands"):
        rows.each([1.0, 2.0])
    for numbers in (np.ones((2, 1)), np.ones((3, 3))):
        with pytest.raises(ValueError, match="do not fit"):
            kernel.RowSum(product, codes, numbers, weights)


def ones(*shape):
    return np.ones(shape, np.int32)


# One state that is always heard, over three times.
TABLES = {
    "contexts": 0 * ones(3, 3, 2),
    "starts": np.arange(2, dtype=np.int32),
    "targets": 0 * ones(1),
    "weights": ones(1, 1),
    "blank": ones(1, 1),
    "silent": 0 * ones(1, 1),
    "heard": ones(1, 1),
    "signals": ones(1, 1, 1),
}
SEQUENCES = {
    "events": np.array([[1, 1, 1], [1, 1, 0]], np.int16),
    "first": np.array([0, 0], np.int64),
    "end": np.array([2, 2], np.int64),
    "opening": np.array([0, 0], np.int64),
    "openings": ones(1, 1),
    "budget": 100,
}


def test_paths_give_the_time_at_which_a_sequence_fails(graph):
    assert kernel.Paths(graph, **TABLES).trace(**SEQUENCES)[0].tolist() == [-1, 2]


@pytest.mark.parametrize("name", TABLES)
@pytest.mark.parametrize("fault", ["too long", "out of range", "negative"])
def test_tables_that_do_not_fit(graph, name, fault):
    table = TABLES[name]
    wrong = {"too long": np.concatenate([table] * 2), "out of range": table + 9, "negative": ~table}
    with pytest.raises(ERRORS):
        kernel.Paths(graph, **{**TABLES, name: wrong[fault]})


@pytest.mark.parametrize("name", ["events", "first", "end", "opening", "openings"])
@pytest.mark.parametrize("fault", ["too long", "out of range"])
def test_sequences_that_do_not_fit(graph, name, fault):
    given = SEQUENCES[name]
    wrong = np.concatenate([given] * 2, axis=-1) if fault == "too long" else given + 9
    with pytest.raises(ERRORS):
        kernel.Paths(graph, **TABLES).trace(**{**SEQUENCES, name: wrong})


@pytest.mark.parametrize("matrix", [[[0.2, 1.5], [0.6, 0.9]], [[0, 40], [0.1, 0]]], ids=str)
def test_the_dominant_eigenvalue_and_its_slopes(graph, matrix):
    inputs = graph.inputs(4, kernel.PARAMETRIC)
    growth = graph.call(kernel.Dominant(**DENSE), inputs)[-1]
    value, slopes = kernel.Program(graph, inputs, growth).value_and_gradient(np.ravel(matrix))
    roots, right = np.linalg.eig(matrix)
    top = np.argmax(roots)
    assert value == pytest.approx(roots[top], rel=1e-9)
    assert slopes == pytest.approx(np.outer(np.linalg.inv(right)[top], right[:, top]).ravel())


def test_threads_may_ask_a_new_program_for_its_first_gradient():
    graph = kernel.Graph(10**6)
    inputs = graph.inputs(20_000, kernel.PARAMETRIC)
    total = graph.group_sums([inputs], [inputs], np.zeros(len(inputs)), 1)
    x = np.ones((16, len(inputs)))
    with ThreadPoolExecutor(4) as pool:
        for _ in range(10):
            found = pool.map(kernel.Program(graph, inputs, total).value_and_gradient, [x] * 4)
            assert all((gradient == 2).all() for _, gradient in found)
