"""The model of rows on real data: fills, faults, forecasts, alarms and their cost.

python -m benchmarks.rows [filling in_time faults forecasts alarms price hedges cost three_models]
[--quick]
"""

from collections.abc import Callable, Iterator
from functools import partial
from unittest.mock import patch

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.stats import chi2, multivariate_normal
from sklearn.covariance import LedoitWolf
from sklearn.impute import KNNImputer
from sklearn.linear_model import RidgeCV

import mtp2
from mtp2.datasets import make_grid
from mtp2.learning.model import predictive

from .data import data_file, samples
from .measure import heading, row, run_parts, sized, timed
from .outside import SIGNED_TITLES, TITLES

Score = Callable[[np.ndarray], np.ndarray]


def _split(X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first two thirds and up to 1,000 rows after them, in deviations of the first."""
    past, later = np.split(X, [2 * len(X) // 3])
    mean, std = np.nanmean(past, axis=0), np.nanstd(past, axis=0)
    return (past - mean) / std, (later[:1000] - mean) / std


def _past_and_later() -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    tables = {"Stocks": samples("sp500"), "Words": samples("concepts"), "Faces": samples("faces")}
    for name in ("danube_events", "ril_multitrait", "irish_wind", "molene_temp")[: sized(4, 0)]:
        file = data_file(f"outside/{name}.npz")
        tables[TITLES[name]] = np.load(file)["X"].astype(float) if file else None
    for title, X in tables.items():
        if X is not None:
            start = max(X.shape[1] // 2 - 150, 0)
            yield title, *_split(X[:, start : start + 300])


def _filled_by(C: np.ndarray, rows: np.ndarray) -> np.ndarray:
    rows = rows.copy()
    for z, gaps in zip(rows, np.isnan(rows), strict=True):
        z[gaps] = C[gaps][:, ~gaps] @ np.linalg.solve(C[~gaps][:, ~gaps], z[~gaps])
    return rows


def filling() -> None:
    """With a fifth of the later cells hidden. The last two columns are on the whole rows."""
    errors = "Error of `impute`", "Ledoit-Wolf", "`KNNImputer`"
    heading("Data", *errors, "In the 95% interval", "Rows unusual at 1%", "By chi-square")
    for title, past, later in _past_and_later():
        hidden = (np.random.default_rng(0).random(later.shape) < 0.2) & ~np.isnan(later)
        graph, seen = mtp2.learn(past), np.where(hidden, np.nan, later)
        filled, std = graph.impute(seen, return_std=True)
        shrunk = LedoitWolf().fit(np.nan_to_num(past))
        fills = filled, _filled_by(shrunk.covariance_, seen), KNNImputer().fit(past).transform(seen)
        distances = shrunk.mahalanobis(_filled_by(shrunk.covariance_, later))
        rates = (
            (np.abs(filled - later) <= 1.96 * std)[hidden],
            graph.tail_probability(later) < 0.01,
            chi2.sf(distances, later.shape[1]) < 0.01,
        )
        sizes = (np.sqrt(np.square(fill - later)[hidden].mean()) for fill in fills)
        row(title, *(f"{size:.2f}" for size in sizes), *(f"{rate.mean():.1%}" for rate in rates))


def _series(*more: str) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """Rows in time order."""
    for name in ("molene_temp", "irish_wind", "danube_daily", "grid8", *more)[: sized(None, 1)]:
        if file := data_file(f"outside/{name}.npz"):
            yield (TITLES | SIGNED_TITLES)[name], *_split(np.load(file)["X"].astype(float))


def in_time() -> None:
    """With a fifth of the later cells hidden: singly, in spells of 24 rows, or in whole rows."""
    heading("Data", "Gaps", "Error of `impute`", '`memory="off"`', "A line", "In the 95% interval")
    for title, past, later in _series():
        graph, drawn = mtp2.learn(past), np.random.default_rng(0).random(later.shape) < 0.2
        spells = np.repeat(drawn, 24, axis=0)[: len(later)]
        for kind, gaps in {"cells": drawn, "spells": spells, "rows": drawn[:, :1]}.items():
            hidden, seen = gaps & ~np.isnan(later), np.where(gaps, np.nan, later)
            filled, std = graph.impute(seen, return_std=True)
            line = pd.DataFrame(seen).interpolate(limit_direction="both").to_numpy()
            fills = filled, graph.impute(seen, memory="off"), line
            sizes = (f"{np.sqrt(np.square(fill - later)[hidden].mean()):.2f}" for fill in fills)
            row(title, kind, *sizes, f"{(np.abs(filled - later) <= 1.96 * std)[hidden].mean():.1%}")


def faults() -> None:
    """Each station in each later hour reads 2 K too high, and too low. Faults share tables."""
    if not (file := data_file("outside/molene_temp.npz")):
        return
    past, later = np.split(np.load(file)["X"].astype(float), [500])
    graph, (n, p) = mtp2.learn(past), later.shape
    drawn = np.random.default_rng(0).integers([[p], [2]], size=(2, n))

    def share_found(score: Score, length: int, apart: int) -> str:
        found = []
        for first, shift, side in np.ndindex(apart, sized(p, 1), 2):
            rows, starts = later.copy(), np.arange(first, n - length + 1, apart)[:, None]
            hours, stations = starts + np.arange(length), (drawn[0, starts] + shift) % p
            rows[hours, stations] += np.where(drawn[1, starts] == side, 2, -2)
            found += [*(np.abs(score(rows))[hours].argmax(axis=2) == stations)]
        return f"{np.mean(found):.1%}"

    def from_line(rows: np.ndarray) -> np.ndarray:
        return np.diff(np.pad(rows, ((1, 1), (0, 0)), "reflect"), 2, axis=0)

    def baselines(form: Score, name: str) -> dict[str, Score]:
        mean, std = form(past).mean(axis=0), form(past).std(axis=0)
        K = LedoitWolf().fit(form(past) / std).precision_
        return {
            f"Ledoit-Wolf on the {name}": lambda X: (
                (form(X) - mean) / std @ K / K.diagonal() ** 0.5
            ),
            f"z-scores of the {name}": lambda X: (form(X) - mean) / std,
        }

    scores = {
        '`residuals(memory="auto")`': lambda rows: graph.residuals(rows, "auto"),
        **baselines(from_line, "second differences"),
        "`residuals`": graph.residuals,
        **baselines(np.asarray, "rows"),
    }
    heading("Largest residual by", "One hour in ten", "Every hour", "For a day")
    for name, score in scores.items():
        row(name, *(share_found(score, *case) for case in [(1, 10), (1, 1), (24, 48)]))


def _ridge_errors(past: np.ndarray, later: np.ndarray, ends: np.ndarray) -> np.ndarray:
    def lags(X: np.ndarray, at: np.ndarray) -> np.ndarray:
        return np.hstack([X[at - lag] for lag in (1, 2, 3)])

    model = RidgeCV(np.logspace(-2, 4, 13), alpha_per_target=True)
    model.fit(lags(past, np.arange(3, len(past))), past[3:])
    return model.predict(lags(later, ends)).reshape(len(ends), -1) - later[ends]


def forecasts() -> None:
    """Of later rows, each from the 48 before it."""
    rivals = "The last value", "Own three lags", "Ridge VAR"
    heading("Data", "Error of `forecast`", *rivals, "In the 95% interval", "Five steps ahead")
    for title, past, later in _series("chickenpox", "petshop"):
        past, later = (pd.DataFrame(X).interpolate().fillna(0).to_numpy() for X in (past, later))
        graph, ends = mtp2.learn(past), np.arange(48, len(later) - 4, sized(3, 50))
        mean, std = np.stack([graph.forecast(later[t - 48 : t], 5, True) for t in ends], axis=1)
        errors = mean - later[ends[:, None] + np.arange(5)]
        own = [_ridge_errors(past[:, [j]], later[:, [j]], ends) for j in range(past.shape[1])]
        others = later[ends - 1] - later[ends], own, _ridge_errors(past, later, ends)
        sizes = (f"{np.sqrt(np.mean(np.square(each))):.2f}" for each in (errors[:, 0], *others))
        row(
            title,
            *sizes,
            *(f"{np.mean(np.abs(errors[:, k]) <= 1.96 * std[:, k]):.1%}" for k in (0, 4)),
        )


def alarms() -> None:
    """Each fault is put into 60 later rows of ten columns in turn. It is found if one alarm names
    that column for most of those rows. The baseline is a limit of 4 on each column's z-score."""
    faults = {
        "Off by 2 deviations": lambda x: x + 2,
        "Frozen": lambda x: 0 * x + x[0],
        "Reversed": lambda x: -x,
    }
    heading("Data", "Later rows", "Alarms in them", "By z-scores", *faults)
    for title, past, later in _series("chickenpox"):
        graph, cells, start = mtp2.learn(past), [], len(later) // 2
        for fault in faults.values():
            found = np.zeros(2, int)
            for j in np.linspace(0, past.shape[1] - 1, sized(10, 1)).astype(int):
                rows = later.copy()
                rows[start : start + 60, j] = fault(rows[start : start + 60, j])
                own = graph.alarms(rows).query(f"variable == '{j}'")
                shared = own["end"].clip(upper=start + 59) - own["start"].clip(lower=start)
                found += (
                    (shared >= 30).any(),
                    np.mean(np.abs(rows[start : start + 60, j]) > 4) > 0.5,
                )
            cells.append("{} ({})".format(*found))
        episodes = np.count_nonzero(np.diff((np.abs(later) > 4) * 1, axis=0, prepend=0) > 0)
        row(title, f"{len(later):,}", len(graph.alarms(later)), episodes, *cells)


def price() -> None:
    """The error of each later cell from the rest of its row, at other prices of a weak tested
    edge."""
    prices = [share * predictive.WEAK_TIE_PRICE for share in (0, 0.5, 1, 2, 4)]
    heading("Data", *map(str, prices))
    for title, past, later in _past_and_later():
        errors = []
        for each in prices:
            with patch.object(predictive, "WEAK_TIE_PRICE", each):
                K = np.linalg.pinv(mtp2.learn(past, memory="off").covariance(), hermitian=True)
            errors.append(
                f"{np.sqrt(np.mean(np.square(np.nan_to_num(later) @ K / K.diagonal()))):.3f}"
            )
        row(title, *errors)


def hedges() -> None:
    """Each stock is hedged on the first two thirds of the days, and its risk measured on the
    rest."""
    if (X := samples("sp500")) is None:
        return
    past, later = _split(X[:, : sized(None, 20)])
    graph, S = mtp2.learn(past), np.corrcoef(past.T)
    C, others = graph.covariance(), ~np.eye(len(S), dtype=bool)
    ways = {
        "All other stocks, by `covariance()`": (C, others),
        "The five most correlated, by regression": (
            S,
            (S * others >= np.sort(S * others)[:, [-5]]),
        ),
        "The neighbours in the graph": (C, others & (graph.precision.toarray() != 0)),
    }
    heading("Hedged with", "Mean share of the risk that is left", "Stocks where it is the best")
    left = np.array(
        [
            [
                (later[:, j] - later[:, at] @ np.linalg.solve(M[at][:, at], M[at, j])).std()
                for j, at in enumerate(chosen)
            ]
            for M, chosen in ways.values()
        ]
    ) / later.std(axis=0)
    for k, title in enumerate(ways):
        row(title, f"{left[k].mean():.3f}", f"{np.mean(left.argmin(axis=0) == k):.0%}")


def cost() -> None:
    """Of a field with memory, in seconds."""
    heading(
        "Variables", "Rows", "Gaps", "`learn`", "The model", "`impute`", "`forecast`", "`alarms`"
    )
    shapes = [(9, 100_000, 0.05), (100, 2000, 0.2), (400, 1000, 0.05), (10_000, 200, 0.01)]
    for p, n, share in sized(shapes, [(9, 200, 0.05)]):
        shocks, truth = make_grid(p, 2 * n, random_state=0)
        past, later = np.split(lfilter([1], [1, -0.7], shocks, axis=0), 2)
        later[np.random.default_rng(0).random(later.shape) < share] = np.nan
        seconds, graph = timed(partial(mtp2.learn, past, allowed=truth != 0 if p > 1000 else None))
        calls = graph.impute, graph.forecast, graph.alarms
        times = [seconds, timed(lambda g=graph: g.covariance_model.arrays())[0]]
        times += [timed(partial(call, later))[0] for call in calls]
        row(f"{p:,}", f"{n:,}", f"{share:.0%}", *(f"{each:.2f}" for each in times))


def three_models() -> None:
    """The mean log density of later cells, over that of independent columns.

    Each model's price is chosen on the last quarter of the earlier rows.
    """
    heading("Data", "MTP2", "Positive graphical lasso", "Graphical lasso", "`mtp2_p_value`")
    prices = sized(np.geomspace(0.002, 0.5, 9), [0.1])
    families = [(a, None) for a in (0, *prices)], [(0, a) for a in prices], [(a, a) for a in prices]

    def density(rows: np.ndarray, later: np.ndarray, alpha: float, nu: float | None) -> float:
        S = np.cov(rows.T)
        X = mtp2.solve(S, alpha, negative_alpha=nu, tol=1e-5).precision.toarray()
        law = multivariate_normal(rows.mean(axis=0), np.linalg.inv(X))
        alone = multivariate_normal(rows.mean(axis=0), S.diagonal())
        return float((law.logpdf(later) - alone.logpdf(later)).mean()) / len(S)

    cases = list(_past_and_later())
    if file := data_file("bfi.csv.gz"):
        X = mtp2.read_table(file).dropna().to_numpy()
        cases.append(("Questionnaire, unflipped", *np.split((X - X.mean(0)) / X.std(0), [1600])))
    for title, past, later in cases:
        p_value = mtp2.learn(past).summary["mtp2_p_value"]
        past, later = np.nan_to_num(past), np.nan_to_num(later)
        inner = np.split(past, [3 * len(past) // 4])
        best = (max(family, key=lambda pair: density(*inner, *pair)) for family in families)
        row(title, *(f"{density(past, later, *pair):.3f}" for pair in best), f"{p_value:.1g}")


if __name__ == "__main__":
    run_parts([filling, in_time, faults, forecasts, alarms, price, hedges, cost, three_models])
