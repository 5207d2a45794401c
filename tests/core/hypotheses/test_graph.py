import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from ssr_desktop.core.hypotheses.graph import Graph


@st.composite
def graphs(draw):
    count = draw(st.integers(2, 5))
    parts = np.array(draw(st.lists(st.sampled_from([0, 0, 1e-9, 1, 3]), min_size=30, max_size=30)), float)
    weights, edges = parts[:count] + np.eye(count)[0], parts[5 : 5 + count**2].reshape(count, count)
    np.fill_diagonal(edges, 0)
    edges /= np.maximum(edges.sum(axis=1, keepdims=True), 1e-300)
    return Graph(tuple(weights / weights.sum()), tuple(map(tuple, edges)))


def test_holms_shares_are_equal_among_those_that_remain():
    for rejected, shares in enumerate(Graph.holm(4).shares[:-1]):
        remain = np.array([not rejected >> index & 1 for index in range(4)])
        assert shares == approx(remain / remain.sum())


def test_a_sequence_gives_everything_to_the_first_that_remains():
    assert Graph.sequence(3).shares.argmax(axis=1)[:-1].tolist() == [0, 1, 0, 2, 0, 1, 0]


def test_two_primaries_with_a_secondary_each_pass_alpha_round():
    graph = Graph((0.5, 0.5, 0, 0), ((0, 0, 1, 0), (0, 0, 0, 1), (0, 1, 0, 0), (1, 0, 0, 0)))
    assert graph.shares[0b0001].tolist() == [0, 0.5, 0.5, 0] and graph.shares[0b0101].tolist() == [0, 1, 0, 0]
    assert [graph.planning_share(index) for index in range(4)] == [0.5] * 4


def test_alpha_never_reaches_a_hypothesis_with_no_arrow_to_it():
    assert Graph((0.5, 0.5, 0), ((0, 1, 0), (1, 0, 0), (1, 0, 0))).planning_share(2) == 0


@given(graphs())
def test_shares_never_exceed_one_and_only_grow_whatever_the_order_of_rejection(graph):
    assert graph.shares.sum(axis=1).max() <= 1 + 1e-9
    for rejected, shares in enumerate(graph.shares):
        for index in (one for one in range(graph.count) if not rejected >> one & 1):
            after = graph.shares[rejected | 1 << index]
            assert np.delete(after - shares, index).min() >= -1e-6
            assert graph.after(rejected).without(index).weights == approx(after, abs=1e-6)
