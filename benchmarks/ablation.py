"""What each step and constant of `learn` is worth: the same measures with one thing changed.

python -m benchmarks.ablation [steps constants] [--quick]

The figures are mean F-scores, each as its difference from the first row's, in hundredths. "Worst"
is the one case that loses most. The last measure is the share of true edges among those found among
hubs, with few rows or with daily returns. It should be at least 0.95.
"""

import warnings
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any
from unittest.mock import patch

import numpy as np
from joblib import Parallel, delayed

import mtp2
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
    "No row scale": {"row_scale": "off"},
    "No memory": {"memory": "off"},
    "Never whiten or calm": {"preprocessing.evidence.CLEAR_GAIN": np.inf},
    "Always whiten and calm": {"preprocessing.evidence.CLEAR_GAIN": 0.0},
    "No own volatility": {"volatility": "off"},
    "No factors": {"factors": 0},
    "No restarts of the factors": {"selection.factors.restarted": lambda search, found: found},
    "No negative ties": {"negative": "ignore"},
    "No empirical null": {"background": "off"},
    "No detours": {"inference.empirical_null.DETOUR_SHARE": 0.0},
    "No ridge regressions": {"inference.empirical_null.RIDGE_SHARE": 1e-9},
    "No rivals": {
        "inference.evidence._within_rate": lambda joined, *_: joined,
        "inference.evidence.RIVALRY": 0.0,
    },
}
CONSTANTS: dict[str, tuple[Any, Any]] = {
    "preprocessing.evidence.CLEAR_GAIN": (1.05, 1.3),
    "preprocessing.volatility.REACH": (10, 25),
    "preprocessing.row_scale.FREEDOM": (2.0, 8.0),
    "inference.candidates.PER_NODE": (2, 6),
    "inference.empirical_null.STRONGEST_SHARE": (0.3, 0.5),
    "inference.empirical_null.DETOUR_SHARE": (0.45, 0.65),
    "inference.empirical_null.STEPS_PER_NODE": (3, 6),
    "inference.empirical_null.RIDGE_PARTNERS": (20, 45),
    "inference.empirical_null.RIDGE_SHARE": (0.8, 1.0),
    "inference.empirical_null.BEYOND_DOUBT": (1.25, 2.0),
    "inference.empirical_null.NEGATIVE_TIMES": (1.5, 3.0),
    "inference.empirical_null.LEAST_SPREAD": (1.1, 1.4),
    "inference.evidence.RIVALRY": (0.0, 6.0),
    "selection.factors.WEAK_SHARE": (0.025, 0.1),
    "selection.factors.LEAST_WIN": (5.0, 20.0),
    "selection.factors.HOPEFUL": (0.25, 1.0),
    "selection.factors.NEGATIVE_PRICE": (1.0, 2.0),
    "selection.starts.KEPT_SHARES": ((0.3, 0.5), (0.5, 0.7)),
}
MEASURES = (
    "Outside",
    "Troubles",
    "Situations",
    "Stocks, odd days against even",
    "True share, hard cases",
)


def _cases() -> Iterator[tuple[int, str, list[Known]]]:
    """Each with the number of its measure."""
    yield from ((0, known.title, [known]) for known in known_sets())
    for name, trouble in list(TROUBLES.items())[: sized(None, 1)]:
        draws = [make_barabasi_albert(100, 2000, degree=2, random_state=k) for k in range(DRAWS)]
        rng = np.random.default_rng(1)
        yield 1, name, [Known(name, [trouble(X, rng)], truth.toarray()) for X, truth in draws]
    for name, situation in list(SITUATIONS.items())[: sized(None, 1)]:
        draws = [situation.draw(seed) for seed in range(DRAWS)]
        yield 2, name, [Known(name, [X], signs > 0) for X, signs in draws]


def _scores(change: dict[str, Any]) -> dict[tuple[int, str], float]:
    options = {name: value for name, value in change.items() if "." not in name}

    def found(X: np.ndarray) -> np.ndarray:
        return mtp2.learn(X, **options).precision.toarray()

    with ExitStack() as stack, warnings.catch_warnings(action="ignore"):
        for name in change.keys() - options.keys():
            stack.enter_context(patch(f"mtp2.learning.{name}", change[name]))
        scores = {
            (measure, name): np.mean([k.f_score(found(X)) for k in draws for X in k.tables])
            for measure, name, draws in _cases()
        }
        if (X := samples("sp500")) is not None:
            scores[3, "Stocks"] = Known("", [], found(X[::2])).f_score(found(X[1::2]))
        whole = [
            make_barabasi_albert(100, 2000, degree=2, random_state=k) for k in range(3 * DRAWS)
        ]
        rng, (*_, returns) = np.random.default_rng(1), TROUBLES.values()
        draws = [(X[:300], true) for X, true in whole] + [(returns(X, rng), t) for X, t in whole]
        edges = np.concatenate([true.toarray()[np.triu(found(X), 1) != 0] for X, true in draws])
        scores[4, "True share"] = np.mean(edges != 0)
    return scores


def _table(changes: dict[str, dict[str, Any]]) -> None:
    heading("Change", *MEASURES, "Worst")
    tasks = (delayed(_scores)(change) for change in [{}, *changes.values()][: sized(None, 2)])
    results = Parallel(sized(-1, 1), return_as="generator")(tasks)

    def means(scores: dict[tuple[int, str], float]) -> list[float]:
        parts = ([f for (m, _), f in scores.items() if m == k] for k in range(len(MEASURES)))
        return [np.mean(part) if part else np.nan for part in parts]

    plain = next(results)
    row("None", *(f"{f:.3f}" for f in means(plain)), "")
    for title, scores in zip(changes, results, strict=False):
        gains = {case: 100 * (f - plain[case]) for case, f in scores.items()}
        (_, worst), loss = min(gains.items(), key=lambda item: item[1])
        row(title, *(f"{gain:+.1f}" for gain in means(gains)), f"{loss:+.0f} {worst[:32]}")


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
