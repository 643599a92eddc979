import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from reference import correlation, dense, factor_samples, random_problem

import mtp2
from mtp2.problem.blocks import split
from mtp2.problem.reduction import reduce
from mtp2.problem.top_k import TopK


@given(p=st.integers(2, 30), seed=st.integers(0, 999))
def test_candidates_are_the_scaled_positive_allowed_pairs(p, seed):
    S, penalty, forbidden = random_problem(p, seed)
    units = np.outer(*[np.geomspace(1e-3, 1e3, p)] * 2)
    T = reduce(S * units, penalty * units, forbidden, None)[0].to_dense()
    np.testing.assert_allclose(T, np.maximum(S - penalty, 0) * ~forbidden, atol=1e-14)


@given(p=st.integers(2, 40), density=st.floats(0.02, 0.2), seed=st.integers(0, 999))
def test_blocks_are_the_biconnected_components(p, density, seed):
    graph = nx.gnp_random_graph(p, density, seed)
    bridges, blocks = split(reduce(np.eye(p) + nx.to_numpy_array(graph) / 10, 0, None, None)[0])
    found = [sorted(block.nodes) for block in blocks]
    found += np.transpose(bridges.pattern[1:]).tolist()
    assert sorted(found) == sorted(map(sorted, nx.biconnected_components(graph)))


def test_leaders_are_each_nodes_largest():
    candidates = reduce(correlation(factor_samples(30, 50)), 0, None, None)[0]
    top, T = TopK(30, 3), candidates.to_dense() - np.eye(30)
    top.offer(candidates.pattern, candidates.pairs)
    np.testing.assert_array_equal(top.scores, -np.sort(-T, axis=1)[:, :3])


def test_every_spelling_of_a_problem_gives_one_answer():
    S, penalty, forbidden = random_problem(12, 0)
    S[np.abs(S) < 0.1] = 0
    names = [f"v{i}" for i in range(12)]
    pairs = np.argwhere(np.triu(forbidden))
    expected = dense(mtp2.solve(S, penalty, forbidden=forbidden))
    for matrix, alpha, banned in [
        (sp.csr_array(S), penalty, pairs),
        (sp.coo_matrix(S), sp.csr_array(penalty), sp.csr_array(forbidden)),
        (S.tolist(), (penalty - np.eye(12)).tolist(), {tuple(pair[::-1]) for pair in pairs}),
        (np.asfortranarray(S), penalty + np.diag([np.inf] * 12), np.triu(forbidden).astype(int)),
        (pd.DataFrame(S, names, names), penalty, [(names[i], j) for i, j in pairs]),
    ]:
        np.testing.assert_allclose(dense(mtp2.solve(matrix, alpha, forbidden=banned)), expected)


def changed(i, j, value, both=True):
    S = pd.DataFrame(correlation(factor_samples(4, 30)), columns=list("abcd"))
    S.iloc[i, j] = value
    if both:
        S.iloc[j, i] = value
    return S


GOOD = changed(0, 1, 0.3)


@pytest.mark.parametrize(
    ("S", "options", "message"),
    [
        (changed(1, 2, np.nan), {}, "nan for columns 'b' and 'c'"),
        (changed(0, 3, np.inf), {}, "inf for columns 'a' and 'd'"),
        (changed(0, 2, 0.9, both=False), {}, "not symmetric: columns 'a' and 'c'"),
        (changed(2, 2, 0.0), {}, "Column 'c'.*constant"),
        (changed(1, 3, 1 - 1e-16), {}, "'b' and 'd' are perfectly correlated.*Drop"),
        (changed(1, 3, 1.5), {}, "'b' and 'd' have a correlation of 1 or more"),
        (np.ones((3, 4)), {}, "must be square"),
        (np.empty((0, 0)), {}, "not empty"),
        ([["a", "b"], ["c", "d"]], {}, "real numbers"),
        (np.eye(2) * 1j, {}, "real numbers"),
        (GOOD, {"alpha": -0.1}, "not negative"),
        (GOOD, {"alpha": np.nan}, "finite"),
        (GOOD, {"alpha": "auto"}, "finite number"),
        (GOOD, {"alpha": -np.ones((4, 4))}, "'a' and 'b'.*cannot be negative"),
        (GOOD, {"alpha": np.ones((3, 3))}, "must be 4 × 4"),
        (GOOD, {"solver": "fast"}, "auto, fpn, sweep"),
        (GOOD, {"forbidden": [("a", "bb")]}, "'bb'.*Did you mean 'b'"),
        (GOOD, {"forbidden": [(0, 4)]}, "0 to 3"),
        (GOOD, {"forbidden": [(0, -1)]}, "0 to 3"),
        (GOOD, {"forbidden": [0, 1]}, "list of pairs"),
        (GOOD, {"forbidden": np.zeros((3, 3), bool)}, "must be 4 × 4"),
        (GOOD, {"init": np.full((4, 4), np.nan)}, "init holds NaN"),
        (GOOD, {"tol": 0}, "tol"),
        (GOOD, {"max_iter": 1.5}, "max_iter"),
        (GOOD, {"max_time": -1}, "max_time"),
        (GOOD, {"n_jobs": 0}, "n_jobs"),
        (GOOD, {"callback": 3}, "callback"),
    ],
)
def test_bad_input_names_its_cause(S, options, message):
    with pytest.raises(mtp2.InputError, match=message):
        mtp2.solve(S, **options)


def test_perfect_correlation_is_fine_once_penalised_or_forbidden():
    S = changed(1, 3, 1.0)
    assert mtp2.solve(S, 0.1).converged
    assert mtp2.solve(S, forbidden=[("b", "d")]).converged


def test_inputs_are_not_modified():
    given_ = (*random_problem(10, 1), np.ones((10, 10)))
    copies = [array.copy() for array in given_]
    mtp2.solve(given_[0], given_[1], forbidden=given_[2], init=given_[3])
    for array, copy in zip(given_, copies, strict=True):
        np.testing.assert_array_equal(array, copy)
        assert array.flags.writeable


def test_numbers_are_labels_where_the_labels_are_numbers():
    S = pd.DataFrame((np.eye(3) + 1) / 2, columns=[1, 2, 3])
    assert dense(mtp2.solve(S, forbidden=[(1, 2)]))[0, 1] == 0
