import sys

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from reference import m_matrix

from mtp2 import InputError, grid_pairs
from mtp2.linalg import Plan, Symmetric, memory
from mtp2.linalg.blas import row_products
from mtp2.linalg.dense import DenseFactor, restrict
from mtp2.linalg.sparse import ordering
from mtp2.linalg.sparse.elimination import Elimination
from mtp2.linalg.sparse.factor import SparseFactor
from mtp2.linalg.symmetric import fit_diagonal, inner, sandwich

KINDS = {"dense": DenseFactor, "sparse": lambda pattern: SparseFactor(Elimination(pattern))}


def check_factor(make, matrix):
    X, W, p = Symmetric.from_matrix(matrix), np.linalg.inv(matrix), len(matrix)
    factor = make(X.pattern)
    assert factor.factorise(X.values) == pytest.approx(np.linalg.slogdet(matrix)[1], abs=1e-9)
    np.testing.assert_allclose(factor.inverse(), restrict(W, X.pattern), atol=1e-11)
    np.testing.assert_allclose(factor.solve(np.arange(p) * 1.0), W @ np.arange(p), rtol=1e-10)
    block, row = factor.columns(p // 3, p)
    np.testing.assert_allclose(block[row][:, : p - p // 3], W[:, p // 3 :], atol=1e-11)


@pytest.mark.parametrize("kind", KINDS)
@given(
    p=st.integers(1, 150), density=st.sampled_from([0, 0.01, 0.03, 0.1, 1]), seed=st.integers(0, 99)
)
def test_factor_agrees_with_numpy(kind, p, density, seed):
    check_factor(KINDS[kind], m_matrix(p, density, seed))


@pytest.mark.parametrize("density", [0.004, 0.02])
@pytest.mark.parametrize("library", [None, "pymetis", "scipy"])
def test_large_supernodes_agree_with_numpy(density, library, monkeypatch):
    if library:
        order_with(library, monkeypatch)
    check_factor(KINDS["sparse"], m_matrix(900, density))


def order_with(library, monkeypatch):
    monkeypatch.setattr(ordering, "_LARGEST_ON_BITS", 0)
    if library == "pymetis":
        pytest.importorskip("pymetis", reason="pymetis has no wheel for this platform")
    else:
        monkeypatch.setitem(sys.modules, "pymetis", None)
        monkeypatch.setattr(ordering, "_COLAMD_BYTES_PER_ENTRY", 0)


@pytest.mark.parametrize("density", [0.002, 0.7, 1], ids=["lone nodes", "some hubs", "all hubs"])
def test_any_graph_is_ordered_without_metis(density, monkeypatch):
    order_with("scipy", monkeypatch)
    check_factor(KINDS["sparse"], m_matrix(200, density))


def test_many_neighbours_are_ordered_on_bits_without_metis(monkeypatch):
    monkeypatch.setattr(ordering, "_LARGEST_ON_BITS", 0)
    monkeypatch.setitem(sys.modules, "pymetis", None)
    monkeypatch.setattr(ordering, "_approximate_minimum_degree", None)
    check_factor(KINDS["sparse"], m_matrix(200, 0.1))


@pytest.mark.parametrize("hubs", [0, 3])
def test_a_grid_costs_little_more_without_metis(hubs, monkeypatch):
    graph = sp.block_diag([sp.eye_array(hubs), grid_pairs((90, 90))], "lil", float)
    graph[:hubs] = 1
    pattern = Symmetric.from_matrix(sp.csr_array(graph + graph.T)).pattern
    order_with("pymetis", monkeypatch)
    with_metis = Elimination(pattern)
    order_with("scipy", monkeypatch)
    without = Elimination(pattern)
    assert without.entries < 1.2 * with_metis.entries
    assert without.cost < 1.2 * with_metis.cost


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("node", [0, 30, 59])
def test_an_indefinite_matrix_has_no_determinant(kind, node):
    X = Symmetric.from_matrix(m_matrix(60, 0.1))
    X.diagonal[node] = 1e-3
    assert KINDS[kind](X.pattern).factorise(X.values) == -np.inf


def test_plan_follows_the_fill():
    chain = sp.diags_array([-1.0, 3.0, -1.0], offsets=[-1, 0, 1], shape=(500, 500))
    assert isinstance(Plan(Symmetric.from_matrix(chain).pattern).factor(), SparseFactor)
    assert isinstance(Plan(Symmetric.from_matrix(m_matrix(500, 0.5)).pattern).factor(), DenseFactor)


def test_a_factor_too_large_is_refused_with_its_size(monkeypatch):
    monkeypatch.setattr(memory, "_FITS_ANYWHERE", 0)
    monkeypatch.setattr(memory, "memory_limit", lambda: 1e5)
    with pytest.raises(InputError, match=r"needs about .* GB.*Raise alpha"):
        Plan(Symmetric.from_matrix(m_matrix(500, 0.5)).pattern).factor()


@given(p=st.integers(1, 40), seed=st.integers(0, 99))
def test_sparse_products(p, seed):
    A, B = m_matrix(p, 0.1, seed), m_matrix(p, 0.3, seed + 1)
    X, G = Symmetric.from_matrix(A), Symmetric.from_matrix(B)
    np.testing.assert_allclose(sandwich(X, G), restrict(A @ B @ A, G.pattern), atol=1e-11)
    assert inner(p, X.on(G.pattern), G.values) == pytest.approx(np.trace(A @ B))
    np.testing.assert_array_equal(X.to_sparse().toarray(), A)
    np.testing.assert_allclose(row_products(A[:3], B), A[:3] @ B.T, atol=1e-12)
    u = np.linspace(1, 2, p)
    fit_diagonal(*X.pattern[1:], u, X.values)
    np.testing.assert_allclose(X.to_dense() @ u, 1)
