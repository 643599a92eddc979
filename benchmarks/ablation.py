"""What each step and constant of `learn` is worth: the same measures with one thing changed.

python -m benchmarks.ablation [steps constants] [--quick]

The figures are mean F-scores, each as its difference from the first row's, in hundredths. On real
data each kind counts once; its standard error is over the kinds, and the range is that of the means
with one kind left out. "Worst" is the one case that loses most. The last measure is the share of
true edges among those found among hubs, with few rows or with daily returns. It should be at least
0.95.
"""

import warnings
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from mtp2.datasets import make_barabasi_albert

from .data import samples
from .measure import heading, row, run_parts, sized
from .outside import Known, known_sets
from .recovery import TROUBLES
from .situations import SITUATIONS

DRAWS = sized(2, 1)
#: A name with a dot is in `mtp2.learning`, and one without is a parameter of `learn`.
STEPS: dict[str, dict[str, Any]] = {
    "No normal scores": {"margins": "off"},
    "Normal scores of all columns": {"preprocessing.ranks.HEAVY": -np.inf},
    "No row scale": {"row_scale": "off"},
    "No treatment of time": {"memory": "off"},
    "No filter": {"preprocessing.autoregression.RIDGE": 1e9},
    "Whitening in full": {"preprocessing.autoregression.RIDGE": 0.0},
    "No local volatility": {"volatility": "off"},
    "No factors": {"factors": 0},
    "Factors among few variables by the BIC alone": {"selection.factors.FEW_VARIABLES": 0},
    "No restarts of the factors": {"selection.factors.restarted": lambda search, found: found},
    "No negative ties": {"negative": "ignore"},
    "No empirical null": {"background": "off"},
    "No detours": {"inference.empirical_null.DETOUR_SHARE": 0.0},
    "No ridge regressions": {"inference.empirical_null.RIDGE_SHARE": 1e-9},
    "No rivals": {"inference.evidence.RIVALRY": 0.0},
}
CONSTANTS: dict[str, tuple[Any, Any]] = {
    "preprocessing.autoregression.RIDGE": (0.3, 1.0),
    "preprocessing.autoregression.ENOUGH_ROWS": (30, 300),
    "preprocessing.volatility.CLEAR_GAIN": (1.05, 1.3),
    "preprocessing.volatility.REACH": (10, 25),
    "preprocessing.ranks.HEAVY": (0.5, 2.0),
    "preprocessing.row_scale.FREEDOM": (2.0, 8.0),
    "inference.candidates.PER_NODE": (2, 6),
    "inference.search.MOST_ROUNDS": (2, 8),
    "inference.empirical_null.STRONGEST_SHARE": (0.3, 0.5),
    "inference.empirical_null.DETOUR_SHARE": (0.5, 0.8),
    "inference.empirical_null.NEGATIVE_TIMES": (1.0, 3.0),
    "inference.empirical_null.STEPS_PER_NODE": (3, 6),
    "inference.empirical_null.RIDGE_SHARE": (0.75, 1.0),
    "inference.empirical_null.BEYOND_DOUBT": (1.25, 2.0),
    "mtp2.significance.LEAST_SPREAD": (1.05, 1.3),
    "inference.ridge.RIDGE_PARTNERS": (20, 45),
    "inference.evidence.RIVALRY": (3.0, 30.0),
    "selection.prices.WEAK_SHARE": (0.025, 0.1),
    "selection.prices.NEGATIVE_PRICE": (1.0, 2.0),
    "selection.starts.KEPT_SHARES": ((0.3, 0.5), (0.5, 0.7)),
    "selection.factors.LEAST_WIN": (5.0, 20.0),
    "selection.factors.HOPEFUL": (0.25, 1.0),
    "selection.factors.FEW_VARIABLES": (30, 120),
}
MEASURES = ("Real data", "Troubles", "Situations", "Stocks' halves", "True share")
Scores = dict[tuple[str, str, str], float]  # by measure, kind and case


def _cases() -> Iterator[tuple[str, list[Known]]]:
    yield from ((MEASURES[0], [known]) for known in known_sets())
    for name, trouble in list(TROUBLES.items())[: sized(None, 1)]:
        draws = [make_barabasi_albert(100, 2000, degree=2, random_state=k) for k in range(DRAWS)]
        rng = np.random.default_rng(1)
        yield MEASURES[1], [Known(name, [trouble(X, rng)], K.toarray(), name) for X, K in draws]
    for name, situation in list(SITUATIONS.items())[: sized(None, 1)]:
        draws = [situation.draw(seed) for seed in range(3 * DRAWS if situation.p < 50 else DRAWS)]
        yield MEASURES[2], [Known(name, [X], signs > 0, name) for X, signs in draws]


def _scores(change: dict[str, Any]) -> Scores:
    options = {name: value for name, value in change.items() if "." not in name}
    plain = Known("", [], np.empty(0))

    def found(X: np.ndarray, known: Known = plain) -> np.ndarray:
        return known.learned(X, **options).precision.toarray()

    with ExitStack() as stack, warnings.catch_warnings(action="ignore"):
        for name in change.keys() - options.keys():
            stack.enter_context(
                patch(name if name.startswith("mtp2.") else f"mtp2.learning.{name}", change[name])
            )
        scores = {
            (measure, draws[0].kind, draws[0].title): np.mean(
                [k.f_score(found(X, k)) for k in draws for X in k.tables]
            )
            for measure, draws in _cases()
        }
        if (X := samples("sp500")) is not None:
            halves = plain._replace(truth=found(X[::2])).f_score(found(X[1::2]))
            scores[MEASURES[3], "", "Stocks"] = halves
        whole = [
            make_barabasi_albert(100, 2000, degree=2, random_state=k) for k in range(3 * DRAWS)
        ]
        rng, (*_, returns) = np.random.default_rng(1), TROUBLES.values()
        draws = [(X[:300], true) for X, true in whole] + [(returns(X, rng), t) for X, t in whole]
        edges = np.concatenate([true.toarray()[np.triu(found(X), 1) != 0] for X, true in draws])
        scores[MEASURES[4], "", "True share"] = np.mean(edges != 0)
    return scores


def _table(changes: dict[str, dict[str, Any]]) -> None:
    heading("Change", MEASURES[0], "One kind left out", *MEASURES[1:], "Worst")
    tasks = (delayed(_scores)(change) for change in [{}, *changes.values()][: sized(None, 2)])
    results = map(pd.Series, Parallel(sized(-1, 1), return_as="generator")(tasks))

    def by_kind(scores: pd.Series) -> list[pd.Series]:
        kinds = scores.groupby(level=[0, 1]).mean()
        return [kinds.get(measure, pd.Series([np.nan])) for measure in MEASURES]

    plain = next(results)
    first, *others = (f"{kinds.mean():.3f}" for kinds in by_kind(plain))
    row("None", first, "", *others, "")
    for title, scores in zip(changes, results, strict=False):
        real, *others = by_kind(gains := 100 * (scores - plain))
        left_out = (real.sum() - real) / max(len(real) - 1, 1)
        row(
            title,
            f"{real.mean():+.1f} ± {real.sem():.1f}",
            f"{left_out.min():+.1f} to {left_out.max():+.1f}",
            *(f"{kinds.mean():+.1f}" for kinds in others),
            f"{gains.min():+.0f} {gains.idxmin()[2][:40]}",
        )


def steps() -> None:
    _table(STEPS)


def constants() -> None:
    _table(
        {
            f"`{name.rpartition('.')[2]}` {value}": {name: value}
            for name, values in CONSTANTS.items()
            for value in values
        }
    )


if __name__ == "__main__":
    run_parts([steps, constants])
