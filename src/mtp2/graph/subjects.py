"""Each subject's edges, and how they go with the subjects' traits."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mtp2.errors import InputError, described, listing, warn
from mtp2.graph.edges import named_ends
from mtp2.graph.record import Record
from mtp2.significance import q_values
from mtp2.two_stage import PERMUTATIONS, Estimates, permutation_p_value, regression

_SPARE_SUBJECTS = 3  # beyond the coefficients


class SubjectEdges(NamedTuple):
    """The edges of the same moment, or the lagged ones."""

    edges: pd.DataFrame  # source and target, and the lag if they have one
    estimates: Estimates
    labels: list[Any]
    traits: dict[str, list[Any]]  # those that the graph holds

    @staticmethod
    def of(table: pd.DataFrame, names: list[str], summary: Record, lagged: bool) -> "SubjectEdges":
        """The table has all subjects in turn for each edge."""
        labels = list(summary.subjects)
        table = table[(table["lag"] > 0) == lagged]
        first = table.iloc[:: len(labels)]
        ends = named_ends(names, first["i"], first["j"])
        edges = pd.DataFrame(ends | ({"lag": first["lag"].to_numpy(int)} if lagged else {}))
        parts = (
            table[key].to_numpy(float).reshape(-1, len(labels)) for key in ("estimate", "variance")
        )
        return SubjectEdges(edges, Estimates(*parts), labels, dict(summary.traits))

    def by_subject(self) -> pd.DataFrame:
        (values, std), count = self.estimates.shrunk(), len(self.edges)
        table = self.edges.take(np.tile(np.arange(count), len(self.labels))).reset_index(drop=True)
        table.insert(0, "subject", pd.Index(self.labels).repeat(count))
        name = "coefficient" if "lag" in table else "partial_correlation"
        return table.assign(**{name: values.T.ravel(), "std": std.T.ravel()})

    def associations(self, trait: Any, given: Any) -> pd.DataFrame:
        own = self._table_of(trait, "trait")
        if own.shape[1] != 1:
            raise InputError(
                f"trait has {own.shape[1]} columns. Give one, and the others in given."
            )
        both = pd.concat([own, self._table_of([] if given is None else given, "given")], axis=1)
        is_known = self._known(both)
        x, effect_of = _as_numbers(both.iloc[is_known, 0])
        held = _design(both.iloc[is_known, 1:])
        if len(x) < len(held) + 2 + _SPARE_SUBJECTS:
            raise InputError(
                f"{len(x)} subject(s) have {listing(both.columns)}, and the test needs "
                f"{len(held) + 2 + _SPARE_SUBJECTS}. Give fewer columns, or more subjects."
            )
        basis = np.linalg.svd(np.c_[np.ones(len(x)), held.T], full_matrices=False)
        Q = basis[0][:, basis[1] > 1e-9 * basis[1][0]]
        if np.linalg.norm(x - Q @ (Q.T @ x)) <= 1e-9 * np.linalg.norm(x):
            beyond = ", beyond what is given" * bool(len(held))
            raise InputError(f"The trait {own.columns[0]!r} does not vary{beyond}. Give another.")
        estimates = self.estimates.take(slice(None), is_known)
        tests, unit = regression(estimates, (x - x.mean()) / x.std(), held), x.std()
        effect, margin = tests.effect / unit, tests.margins() / unit
        p_values = tests.p_values()
        table = self.edges.assign(
            effect=effect, effect_low=effect - margin, effect_high=effect + margin
        )
        table = table.assign(q_value=q_values(p_values, len(table)))
        table = table.take(np.argsort(p_values, kind="stable")).reset_index(drop=True)
        table.attrs = {
            "trait": own.columns[0],
            "given": list(both.columns[1:]),
            "effect_of": effect_of,
            "n_subjects": len(x),
            "p_value": _overall(estimates.standardised(), x, Q),
        }
        return table

    def _table_of(self, given: Any, what: str) -> pd.DataFrame:
        """A row for each subject, whose ids are matched as text."""
        if isinstance(given, str) or (isinstance(given, list) and set(map(type, given)) <= {str}):
            names = [given] if isinstance(given, str) else given
            if absent := [name for name in names if name not in self.traits]:
                raise InputError(
                    f"The graph holds no trait {listing(absent, 3)}. Give a Series indexed by "
                    "subject, or name it in learn's traits (command: --traits)."
                )
            return pd.DataFrame(
                {name: self.traits[name] for name in names}, range(len(self.labels))
            )
        given = pd.Series(given) if isinstance(given, Mapping) else given
        if isinstance(given, list) and isinstance(given[0], pd.Series):
            given = pd.concat(given, axis=1)
        if isinstance(given, pd.Series):
            given = given.to_frame(what if given.name is None else given.name)
        if not isinstance(given, pd.DataFrame):
            raise InputError(f"{what} is {described(given)}. Give a Series indexed by subject.")
        ids, wanted = pd.Index([str(label) for label in given.index]), list(map(str, self.labels))
        if not ids.is_unique:
            repeated = listing(ids[ids.duplicated()].unique(), 3)
            raise InputError(
                f"{what} has {repeated} more than once. Give one row for each subject."
            )
        if not ids.isin(wanted).any():
            raise InputError(
                f"{what} names no subject. It has {listing(ids, 3)}, and the subjects are "
                f"{listing(self.labels, 3)}. Index it by their ids."
            )
        return given.set_axis(ids).reindex(wanted).reset_index(drop=True).rename(columns=str)

    def _known(self, traits: pd.DataFrame) -> np.ndarray:
        gaps = traits.replace([np.inf, -np.inf], np.nan).isna()
        if len(lacking := np.flatnonzero(gaps.any(axis=1))):
            warn(
                f"Left out {len(lacking):,} subject(s) with no value of "
                f"{listing(traits.columns[gaps.any()])}: "
                f"{listing([self.labels[k] for k in lacking])}."
            )
        return ~gaps.any(axis=1).to_numpy()


def _is_numeric(column: pd.Series) -> bool:
    return column.infer_objects().dtype.kind in "biuf"


def _as_numbers(trait: pd.Series) -> tuple[np.ndarray, str]:
    """With what an effect is that of."""
    if _is_numeric(trait):
        return trait.to_numpy(float), f"one unit of {trait.name}"
    codes, levels = pd.factorize(trait if trait.dtype == "category" else trait.map(str), sort=True)
    if len(levels) > 2:
        raise InputError(
            f"The trait {trait.name!r} has {len(levels):,} labels: {listing(levels, 4)}. Give "
            "numbers or two labels, or compare the groups by learn_each (command: --by)."
        )
    return codes.astype(float), f"{levels[-1]} against {levels[0]}"


def _design(given: pd.DataFrame) -> np.ndarray:
    """A standardised row for each number, and for each label but the first."""
    rows = [np.empty((0, len(given)))]
    for _, column in given.items():
        codes = pd.factorize(column)[0]
        marks = codes == np.arange(1, codes.max(initial=0) + 1)[:, None]
        rows.append(column.to_numpy(float)[None] if _is_numeric(column) else marks)
    design = np.vstack(rows)
    design = design[np.ptp(design, axis=1) > 0] if len(given) else design[:0]
    return (design - design.mean(axis=1, keepdims=True)) / design.std(axis=1, keepdims=True)


def _overall(scores: np.ndarray, trait: np.ndarray, Q: np.ndarray) -> float:
    """What the given traits, with the basis Q, leave of the trait is permuted among the
    subjects."""
    scores, trait = scores - scores @ Q @ Q.T, trait - Q @ (Q.T @ trait)
    others = np.random.default_rng(0).permuted(np.tile(trait, (PERMUTATIONS, 1)), axis=1)
    traits = np.vstack([trait, others])
    traits -= traits @ Q @ Q.T
    # Each statistic is divided by its own robust error, since subjects may differ in variance.
    variances = np.square(traits) @ np.square(scores).T
    return permutation_p_value(np.square(traits @ scores.T) / np.maximum(variances, 1e-300))
