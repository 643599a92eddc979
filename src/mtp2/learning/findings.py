"""The last step of `learn`: its findings as a Graph over all the variables."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..errors import counted, listing, warn
from ..graph.model import Graph
from ..graph.rates import rate_of
from ..graph.record import Record, Treatment
from ..graph.solved import history_of, summary_of
from ..inputs.covariates import is_column, time_columns
from ..linalg import Pattern, Symmetric
from ..significance import FALSE_ALARMS
from ..solving import warn_about
from .clusters.connecting import Clusters
from .inference.estimate import Estimate
from .inference.evidence import Evidence
from .model.observations import ScoredRows
from .module_findings import correlation_roots
from .preprocessing.covariates import slopes_on
from .row_model import row_model
from .selection.choice import Selection
from .study import Study
from .subject_findings import subject_estimates, units_record


def graph_of(
    study: Study,
    selection: Selection,
    evidence: Evidence,
    result: Estimate,
    clusters: Clusters | None,
) -> Graph:
    choices, treated, search = study.choices, study.treated, evidence.search
    size, active, X = len(study.names), treated.active, result.outcome.X
    warn_about(result.outcome, search.settings, study.active_names())
    loadings = _loadings(study, evidence)
    if (close := selection.factors.close_count) is not None:
        study.table.note(
            f"The number of factors was a close call: {close} did about as well as "
            f"{loadings.shape[1]}. To see that graph, pass factors={close} (command: --factors)."
        )
    for message in _warnings(study, selection, result):
        warn(message)
    treatments = [*treated.treatments, *_records(study, selection, evidence, loadings)]
    treatments += units_record(study)
    treatments += [clusters.record()] if clusters else []
    # A variable that was set aside is a node with no edges.
    diagonal = np.full(size, float(choices.model == "mtp2"))
    diagonal[active] = X.diagonal
    ends = active[X.pattern.rows].astype(np.int32), active[X.pattern.cols].astype(np.int32)
    precision = Symmetric(Pattern(size, *ends), np.r_[diagonal, X.pairs]).to_sparse()
    more, lagged = Record(), None
    more.n_variables, more.model, more.fdr = size, choices.model, choices.fdr
    more.negative, more.n_negative_ties = choices.negative, len(result.negative)
    more.mtp2_p_value, more.null_spread = result.mtp2_p_value, evidence.spread
    more.n_tested_pairs, more.effective_samples = search.rule.n_pairs, float(search.observations.n)
    more.detectable_partial_correlation, more.n_factors = result.detectable, loadings.shape[1]
    more.treatments = [treatment.as_json() for treatment in treatments]
    more.pictures = {t.name: t.picture for t in treatments if t.picture}
    more.set_aside = [study.names[j] for j in np.delete(np.arange(size), active)]
    study.table.add_to(more)
    if tests := treated.lagged:
        passed = tests.table[tests.table["q_value"] <= choices.fdr]
        lagged = passed.take(np.argsort(-passed["coefficient"].abs().to_numpy(), kind="stable"))
        more.lags, more.n_lagged_tests = tests.lags, tests.n_tests
        more.n_lagged_edges = int(np.count_nonzero(lagged["i"] != lagged["j"]))
        more.lagged_null_spread = tests.spread
    of_subjects = subject_estimates(study, evidence, X, lagged, more)
    more.error_rate = rate_of(choices.fdr, [more])
    details = np.zeros((size, 1 + loadings.shape[1]))
    details[:, 0], details[active] = 1.0, np.c_[selection.signs, loadings]
    columns = ["sign", *(f"factor_{k + 1}" for k in range(loadings.shape[1]))]
    nodes = pd.DataFrame(details, columns=columns).astype({"sign": int})
    if is_column(choices.subject):
        more.subject = study.moved_columns[-1]
    if study.times is not None and choices.time is not False:
        more.time = [str(name) for name in time_columns(choices.time)]
    for name, slopes in _betas(study):
        nodes[f"beta_{name}"] = slopes
    if study.sides:
        more.sides, nodes["side"] = (
            part.tolist() for part in np.unique(study.sides, return_inverse=True)
        )
    if clusters:
        more.n_clusters, more.n_connecting_edges = choices.n_clusters, clusters.n_connecting
        labels = np.full(size, -1)
        labels[active] = clusters.labels
        nodes["cluster"] = labels

    def among_all(table: pd.DataFrame) -> pd.DataFrame:
        return table.assign(i=active[table["i"]], j=active[table["j"]])

    return Graph(
        study.names,
        precision,
        treated.mean,
        treated.std,
        summary_of(result.outcome, search.settings, search.observations.n_rows, more),
        study.groups,
        history_of(result.outcome),
        edge_tests=among_all(result.edge_tests),
        node_details=nodes,
        covariance_model=row_model(study, selection, evidence),
        pair_tests=among_all(result.pairs),
        lagged_tests=None if lagged is None else lagged.reset_index(drop=True),
        subject_estimates=of_subjects,
        correlation_roots=correlation_roots(study, evidence, selection.signs),
    )


def _loadings(study: Study, evidence: Evidence) -> np.ndarray:
    """Correlations with uncorrelated factors, the one that explains most first."""
    S, B = evidence.S, evidence.model.B
    if study.choices.model == "laplacian" and study.search.observations.level is not None:
        return B[:, :0]  # they only served the tests
    B = B / np.sqrt(S.diagonal())[:, None]
    B = B @ np.linalg.eigh(B.T @ B)[1][:, ::-1]
    return B * np.where(B.sum(axis=0) < 0, -1, 1)


def _betas(study: Study) -> Iterator[tuple[str, np.ndarray]]:
    """The slopes on each given column that is a number, in the units of the data."""
    given, size = study.treated.as_given, len(study.names)
    if given is None or given.design is None or not len(given.design.measured):
        return
    slopes = slopes_on(given.Z[:size].astype(float), given.design, given.weights)
    for k, column in enumerate(given.columns[size:]):
        if (name := study.moved_columns[column]) not in study.traits:
            yield name, slopes[:, k] * given.std[:size] / (given.std[size + k] or 1)


def _flipped(study: Study, signs: np.ndarray) -> list[str]:
    return [name for name, sign in zip(study.active_names(), signs, strict=True) if sign < 0]


def _strongest(study: Study, signs: np.ndarray, pairs: pd.DataFrame) -> str:
    i, j, r = pairs.iloc[pairs["partial_correlation"].abs().argmax()].iloc[:3]
    names = study.active_names()
    first, second = (repr(names[k]) + " (flipped)" * int(signs[k] < 0) for k in (i, j))
    as_given = f" ({-r:.2f} as given)" if signs[i] != signs[j] else ""
    return f"{first} and {second}, with a partial correlation of {r:.2f}{as_given}"


def _records(
    study: Study, selection: Selection, evidence: Evidence, loadings: np.ndarray
) -> Iterator[Treatment]:
    observations = evidence.search.observations
    if share := observations.polychoric_share:
        text = (
            "Corrected the correlations of columns with few levels towards polychoric ones, by "
            f"{share:.0%} of the way. More would leave the matrix nearly singular."
            if share < 0.995
            else "Corrected the correlations of columns with few levels to polychoric ones."
        )
        yield Treatment("margins", text, {"polychoric_share": share})
    if isinstance(observations, ScoredRows) and observations.rows.autocorrelations:
        inflation = observations.rows.n / observations.n
        text = (
            "The rows are autocorrelated, so each test counts them by Bartlett's formula on the "
            f"residuals of the graph: {inflation:.2f} rows as one for a typical pair."
        )
        yield Treatment("memory", text, {"inflation": inflation})
    if k := loadings.shape[1]:
        shares = (loadings**2).mean(axis=0)
        text = (
            f"{counted(k, 'unseen factor')} with {shares.sum():.0%} of the variance "
            f"{'moves' if k == 1 else 'move'} many columns at once. The edges are what is left."
        )
        yield Treatment("factors", text, {"factors": k, "explained": shares})
    if flipped := _flipped(study, selection.signs):
        is_auto = isinstance(study.choices.signs, str)
        why = "whose strongest correlations were negative" if is_auto else "as asked"
        text = f"Flipped {counted(len(flipped), 'column')} {why}: {listing(flipped, 20)}."
        yield Treatment("signs", text, {"flipped": flipped})
    if (spread := evidence.spread) > 1 or study.choices.background == "on":
        text = (
            f"No sparse graph fits in full: pairs two steps apart scatter {spread:.2f} times as "
            "widely as chance allows. Kept only the edges that stand out from that empirical null."
            if spread > 1
            else "Measured the empirical null, and found it no wider than chance allows."
        )
        yield Treatment("background", text, {"spread": spread})


def _warnings(study: Study, selection: Selection, result: Estimate) -> Iterator[str]:
    is_negative = result.mtp2_p_value is not None and result.mtp2_p_value < FALSE_ALARMS
    if study.choices.negative != "keep" and (flipped := _flipped(study, selection.advised_signs)):
        yield (
            f"The sign of {listing(flipped, 20)} looks reversed, and the graph fits better with "
            "it flipped. Pass signs='auto' (command: --signs auto)."
        )
    if study.choices.negative == "report" and len(result.negative):
        lost = ""
        if len(result.lost):
            lost = (
                f" Without them the M-matrix has no room for "
                f"{counted(len(result.lost), 'positive tie')} that passed, the strongest between "
                f"{_strongest(study, selection.signs, result.lost)}."
            )
        if is_negative or lost:
            yield (
                f"MTP2 does not fit in full: found {counted(len(result.negative), 'negative tie')}"
                f", the strongest between {_strongest(study, selection.signs, result.negative)}. "
                f"Such ties are held fixed and listed in pairs().{lost} To make them edges, pass "
                "negative='keep' (command: --negative keep)."
            )
    if selection.factors.refused:
        count, alone = selection.factors.refused
        yield (
            f"With {counted(count, 'unseen factor')} the model fits better, but {alone:,} of the "
            f"{len(study.treated.active):,} variables have no edge left. Kept the graph with no "
            "factor, whose edges may stand in for a common cause. To see what that leaves, pass "
            f"factors={count} (command: --factors {count})."
        )
