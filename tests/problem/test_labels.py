import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from reference import dense, random_problem

import mtp2
from mtp2.problem.forbidden import forbidden_pairs

NAMES = list("abcdefg")
ROWS, COLUMNS = list("gacfbed"), list("dgbafce")
S, PENALTY, MASK = (pd.DataFrame(matrix, NAMES, NAMES) for matrix in random_problem(7, 2))
EXPECTED = dense(mtp2.solve(S.to_numpy(), PENALTY.to_numpy(), forbidden=MASK.to_numpy()))


def upper(frame):
    return frame.stack()[lambda pairs: [i < j for i, j in pairs.index]]


@pytest.mark.parametrize(
    "spelled",
    [
        lambda frame: frame.loc[ROWS, COLUMNS],
        lambda frame: frame.loc[ROWS, ROWS].reset_index(drop=True),
        lambda frame: pd.DataFrame(frame.loc[ROWS, ROWS].to_numpy(), index=ROWS),
        lambda frame: pd.DataFrame(frame.to_numpy()),
        lambda frame: frame.loc[ROWS, COLUMNS].convert_dtypes(),
        lambda frame: frame.loc[ROWS, COLUMNS].stack(),
        upper,
        lambda frame: np.ma.array(frame.to_numpy(), mask=np.eye(7)),
    ],
)
def test_labels_decide_not_positions(spelled):
    result = mtp2.solve(S.loc[ROWS], spelled(PENALTY), forbidden=spelled(MASK))
    np.testing.assert_allclose(dense(result), EXPECTED, atol=1e-12)
    result = mtp2.solve(S, PENALTY, allowed=spelled(~MASK))
    np.testing.assert_allclose(dense(result), EXPECTED, atol=1e-12)


def test_a_table_or_series_of_pairs_is_no_mask():
    pairs = pd.DataFrame({"source": ["b", "a"], "target": ["c", "g"]})
    for given in (pairs, pd.Series([("b", "c"), ("a", "g")])):
        found = forbidden_pairs(given, 7, NAMES)
        assert (found.rows.tolist(), found.cols.tolist()) == ([0, 1], [6, 2])


def test_a_start_is_matched_by_label():
    units = np.geomspace(0.1, 10, 7)
    covariance, best = S * np.outer(units, units), dense(mtp2.solve(S, tol=1e-12))
    moved = pd.DataFrame(best, NAMES, NAMES).loc[ROWS, ROWS]
    graph = mtp2.Graph(ROWS, sp.csr_array(moved.to_numpy()), np.zeros(7), np.ones(7), {})
    frame = pd.DataFrame(best / np.outer(units, units), NAMES, NAMES).loc[ROWS, COLUMNS]
    for init in (graph, frame):
        assert mtp2.solve(covariance, init=init, solver="newton").n_iter <= 1


RENAMED = {"index": {"c": "x"}, "columns": {"c": "x"}}


class _Hidden:
    pass


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"S": S.rename(index={"c": "x"})}, "rows of S do not match its columns.*'x'.*'c'"),
        ({"alpha": PENALTY.rename(**RENAMED)}, "labels of alpha.*unknown: 'x'; missing: 'c'"),
        ({"forbidden": MASK.rename(**RENAMED)}, "labels of forbidden.*'x'"),
        ({"allowed": MASK.iloc[1:, 1:]}, "labels of allowed.*missing: 'a'"),
        ({"init": S.rename(**RENAMED)}, "labels of init.*'x'"),
        ({"alpha": upper(PENALTY.rename(**RENAMED))}, "not variables: 'x'"),
        ({"alpha": PENALTY["a"]}, "not indexed by distinct pairs"),
        ({"S": np.ma.array(S, mask=MASK)}, "S has a masked entry for columns"),
        ({"alpha": np.ma.array(PENALTY, mask=np.eye(7, k=2))}, "masked entry.*'a' and 'c'"),
        ({"forbidden": np.ma.array(MASK, mask=np.eye(7, k=2))}, "masked entry.*'a' and 'c'"),
        ({"alpha": np.ma.masked}, "alpha is None"),
        ({"alpha": _Hidden()}, "alpha is of type object"),
        ({"init": _Hidden()}, "init is of type object"),
        ({"tol": S}, r"tol is an array of shape \(7, 7\)\. Use"),
        ({"solver": S}, r"solver an array of shape \(7, 7\)\. Use"),
        ({"allowed": [("a", "z")]}, "allowed names 'z'"),
    ],
)
def test_what_does_not_match_is_refused(options, message):
    with pytest.raises(mtp2.InputError, match=message):
        mtp2.solve(**{"S": S} | options)
