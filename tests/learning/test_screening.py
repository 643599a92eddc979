import numpy as np
import pytest

import mtp2
from mtp2.inputs.pairs import Permitted
from mtp2.learning.inference.screening import Quota, best_partners
from mtp2.linalg import Pattern, Symmetric
from mtp2.parallel import in_threads
from mtp2.samples.scatter import Scatter

SIZE = 289  # more than one strip


def dense_partners(S, X, is_open, wanted):
    A = X / np.sqrt(X.diagonal())[:, None]
    found = []
    for scores in (A @ S / np.sqrt(S.diagonal()), A @ S @ A.T):
        scores = np.where(is_open & (X == 0), np.abs(scores) if wanted.either_sign else scores, -9)
        best = np.argsort(-scores, axis=1)[:, : wanted.per_score]
        found.append(np.where(np.take_along_axis(scores, best, 1) > wanted.above, best, -1))
    return np.hstack(found)


@pytest.mark.parametrize("form", ["held", "integers", "single precision", "cancelling"])
@pytest.mark.parametrize("wanted", [Quota(3, True), Quota(4, False, 0.25)])
def test_partners_are_those_of_the_dense_scores(monkeypatch, form, wanted):
    monkeypatch.setattr("mtp2.linalg.rough_products.IN_INTEGERS", form == "integers")
    if form == "cancelling":
        monkeypatch.setattr("mtp2.learning.inference.screening._CANCELS_FROM", 0)
    rng = np.random.default_rng(0)
    rows, precision = mtp2.datasets.make_grid(SIZE, 81, random_state=0)
    X, B = Symmetric.from_matrix(precision), 0.2 * rng.standard_normal((SIZE, 2))
    some = np.triu(rng.random((SIZE, SIZE)) < 0.05, 1)
    extra = Symmetric.from_matrix(0.1 * some + 0.3 * np.eye(SIZE))
    S = Scatter.of_rows(np.ascontiguousarray(rows.T / 9), extra).less(B)
    forbidden, parts = np.triu(rng.random((SIZE, SIZE)) < 0.2, 1), rng.integers(3, size=SIZE)
    permitted = Permitted(Pattern.from_keys(SIZE, np.flatnonzero(forbidden)), None, parts, True)
    is_open = ~(forbidden | forbidden.T) & (parts[:, None] != parts)
    found = best_partners(S.formed() if form == "held" else S, X, permitted, wanted)
    assert (found == dense_partners(S.to_dense(), X.to_dense(), is_open, wanted)).all()


def test_partners_do_not_depend_on_rough_products_where_scores_nearly_tie():
    rng = np.random.default_rng(0)
    noise = np.linalg.qr(rng.standard_normal((200, 41)))[0].T
    r = np.r_[1.0, 0.5, 0.9 + 4e-6 * rng.permutation(3) + 4e-6, np.zeros(36)][:, None]
    S = Scatter.of_rows(r * noise[0] + np.sqrt(1 - r * r) * noise, Symmetric.identity(41))
    found = best_partners(S, Symmetric.identity(41), Permitted.every(41), Quota(3, True))
    assert found[0].tolist() == np.argsort(-r[:, 0])[1:4].tolist()


def test_threads_keep_the_order_and_the_context_and_pass_on_errors(monkeypatch):
    monkeypatch.setattr("mtp2.parallel.thread_count", lambda: 2)
    begun = []
    results = in_threads(begun.append, range(100))
    next(results), results.close()
    assert len(begun) < 20
    with np.errstate(divide="raise"), pytest.raises(FloatingPointError):
        list(in_threads(np.log, [1.0, 0.0]))
    assert list(in_threads(abs, range(0, -50, -1))) == list(range(50))
    with pytest.raises(ZeroDivisionError):
        list(in_threads(lambda k: 1 / k, range(-3, 3)))
