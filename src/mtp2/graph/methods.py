"""A methods paragraph, from what the summaries record. It states only what was done."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from mtp2.errors import listing
from mtp2.graph.rates import THESE_ALONE, lagged_rate_of, rate_of
from mtp2.graph.references import REFERENCES
from mtp2.graph.summary import Summary, TreatmentRecord

# By a treatment's name, or by that and something that it measured. Others keep their own words.
_TREATMENTS = {
    "codes": "codes for missing values were treated as missing",
    "filled": "values that were evidently filled in (held, interpolated or constant) were treated "
    "as missing",
    "strict": "the matrix was made positive semidefinite by reflecting its negative eigenvalues",
    "memory repeated_rows": "exact repeats of earlier rows were left out",
    "memory level_columns": "series of levels were replaced by their (log) differences",
    "memory inflation": "the sample size was reduced for autocorrelation, by Bartlett's formula",
    "memory ridge": "autocorrelated series were replaced by the residuals of ridge autoregressions",
    "memory filtered_columns": "autocorrelated series were replaced by autoregressive residuals",
    "subject": "each subject's means were removed",
    "volatility": "series with spells of volatility were divided by their local scale",
    "margins": "non-normal variables were replaced by the normal scores of their ranks "
    "(Liu et al., 2009)",
    "margins polychoric_share": "the correlations of variables with few levels were corrected "
    "towards polychoric correlations, as far as the matrix stayed positive definite",
    "row_scale subject_low": "each subject's variables were standardised, with shrunk variances",
    "missing short_cells": "a subject's values were left out where too few to be centred",
    "subject noise_share": "the covariance of the subjects' means was corrected for the "
    "variation within subjects",
    "row_scale": "each row was divided by its own scale, against heavy tails",
    "missing": "missing values were handled by the EM algorithm",
    "background": "edges were tested against an empirical null (Efron, 2004)",
    "share": "p-values were weighted by the evidence of other graphs (Genovese et al., 2006)",
}
_UNITS = {
    True: "subjects were the units of the tests: an edge also had to pass a t test on the "
    "subjects' first-order estimates, and its interval allows for their scatter",
    False: "rows were the units of the tests, so the results hold for these subjects alone",
}
_PENALTIES = {"adaptive": "an adaptive l1", "l1": "an l1", "scad": "a SCAD", "mcp": "an MCP"}
_CRITERIA = {
    "ebic": "the extended BIC{gamma} (Foygel & Drton, 2010)",
    "cv": "cross-validation",
    "stars": "the stability of the edges among subsamples (StARS)",
}
_NODES = (
    "A node's strength is the sum of the absolute partial correlations of its edges, and its "
    "predictability the share of its variance that all others explain in the fitted model "
    "(Haslbeck & Waldorp, 2018). Communities were found by a variant of the Louvain method on the "
    "absolute partial correlations (Blondel et al., 2008). Expected influence is strength with "
    "signs, and bridge strength counts only the edges that leave a node's {}."
)


def methods_of(summaries: Sequence[Summary], whole: Summary | None = None) -> str:
    """Of one graph or, with the summary of the `whole`, of groups or windows."""
    if not summaries:
        return "No graph was learned."
    part = "module" if "n_modules" in summaries[0] else "community"
    sentences = [
        *_model(summaries, whole),
        *_treatments(summaries),
        *_lagged(summaries),
        *(_tests(summaries) if "fdr" in summaries[0] else _penalty(summaries[0])),
        *_certificate(summaries),
        _NODES.format("group" if summaries[0].get("modularity") is not None else part),
        *_modules(summaries),
        *_resampling(summaries),
        *_associations(summaries[0] if whole is None else {}),
        *(_comparisons(whole, len(summaries)) if whole else ()),
    ]
    paragraph = " ".join(sentences)
    lists = {
        "References": [entry for cited, entry in REFERENCES.items() if cited in paragraph],
        "Also noted during the run": (whole or summaries[0]).get("notes"),
    }
    after = ("\n".join([heading, *lines]) for heading, lines in lists.items() if lines)
    return "\n\n".join([paragraph, *after])


def model_of(summary: Summary) -> str:
    """For a figure, which may be seen without the rest."""
    kind = "signed" if _is_signed(summary) else "MTP2"
    kind = "Laplacian" if summary.get("model") == "laplacian" else kind
    count = summary.get("n_factors", 0)
    factors = f" with {count} latent factor{'s' * (count > 1)}" * (count > 0)
    name = f"Gaussian graphical model ({kind}){factors}." * ("mtp2_version" in summary)
    return f"{name}{' NOT CONVERGED.' * (summary.get('converged') is False)}".strip()


def _is_signed(summary: Summary) -> bool:
    return summary.get("negative") == "keep" or "negative_alpha" in summary


def done_by(treatment: TreatmentRecord) -> str:
    """A clause that is the same for all graphs that were treated alike."""
    name, measured = treatment["name"], treatment.get("measurement", {})
    if count := measured.get("factors"):
        return f"{count} latent factor{'s were' if count > 1 else ' was'} fitted beside the graph"
    if flipped := measured.get("flipped"):
        return f"the sign of {listing(flipped, 30)} was reversed"
    if held := measured.get("held"):
        own = ", with each subject's own slopes" * ("own_slopes" in measured)
        return f"the effect of {listing(held)} was regressed out{own}"
    if traits := measured.get("traits"):
        return f"being constant within subjects, {listing(traits)} could not be regressed out"
    if name == "population":
        return _UNITS[measured["are_units"]]
    by_figure = (clause for key, clause in _TREATMENTS.items() if _measures(key, name, measured))
    return next(by_figure, _TREATMENTS.get(name, ""))


def _measures(key: str, name: str, measured: Mapping[str, Any]) -> bool:
    kind, _, figure = key.partition(" ")
    return kind == name and figure in measured


def _span(summaries: Iterable[Mapping[str, Any]], key: str, form: str = ",.0f") -> str:
    """The one value that the summaries have for this key, or their range."""
    values = [summary[key] for summary in summaries if summary.get(key) is not None]
    ends = (format(end(values), form) for end in (min, max) if values)
    return " to ".join(dict.fromkeys(ends))


def _model(summaries: Sequence[Summary], whole: Summary | None) -> Iterator[str]:
    first = summaries[0]
    if first.get("model") == "laplacian":
        kind = "whose precision matrix is a graph Laplacian (Egilmez et al., 2017)"
    elif _is_signed(first):
        kind = "with positive and negative partial correlations"
    else:
        kind = (
            "under total positivity (MTP2), in which no partial correlation is negative "
            "(Slawski & Hein, 2015; Lauritzen et al., 2019)"
        )
    software = f"mtp2 {first.get('mtp2_version', '')}".strip()
    yield f"Using {software}, we estimated a Gaussian graphical model {kind}."
    if whole and whole.get("kind") == "windows":
        length, step = (
            f"{value} rows" if isinstance(value, int) else value
            for value in (whole.get("window"), whole.get("step"))
        )
        yield f"It was estimated in each of {len(summaries):,} windows of {length}, {step} apart."
    elif whole:
        by = f" of {whole['by']!r}" if whole.get("by") else ""
        yield f"It was estimated in each of {len(summaries):,} groups{by}."
    if variables := _span(summaries, "n_variables"):
        rows, worth = _span(summaries, "n_samples"), _span(summaries, "effective_samples")
        counts = [f"{variables} variables", *([f"{rows} observations"] if rows else [])]
        people = _span(({"n": len(own["subjects"])} for own in summaries if "subjects" in own), "n")
        counts[-1] += f" of {people} subjects" * bool(people)
        effective = f" (effective sample size {worth})" if worth not in ("", rows) else ""
        yield f"{'Each had' if whole else 'There were'} {' and '.join(counts)}{effective}."
    if idle := list(dict.fromkeys(name for s in summaries for name in s.get("set_aside", ()))):
        yield f"Where constant, empty or redundant, {listing(idle)} got no edges."


def _treatments(summaries: Sequence[Summary]) -> Iterator[str]:
    """Clusters and lags are told with the tests."""
    counts: Counter[str] = Counter()
    for summary in summaries:
        done = (t for t in summary.get("treatments", ()) if t["name"] not in ("n_clusters", "lags"))
        counts.update(list(dict.fromkeys(done_by(t) or t["text"].rstrip(".") for t in done)))
    for clause, count in counts.items():
        some = f"In {count:,} of the {len(summaries):,} graphs, " * (count < len(summaries))
        yield f"{some}{clause}." if some else f"{clause[0].upper()}{clause[1:]}."


def _lagged(summaries: Sequence[Summary]) -> Iterator[str]:
    records = (record for own in summaries for record in own.get("treatments", ()))
    if not (found := [record["measurement"] for record in records if record["name"] == "lags"]):
        return
    chosen = ", as chosen by the extended BIC," * found[0]["is_chosen"]
    count = _span(found, "components")
    common = f" and that of {count} principal component(s)" * (count != "0")
    yield (
        f"Lagged edges up to lag {_span(found, 'lags')}{chosen} were selected by stepwise "
        f"regression of each variable on the earlier values of all, beside its own past{common} "
        "(Granger, 1969), with standard errors that are robust to heteroscedasticity and "
        f"autocorrelation, at {lagged_rate_of(summaries[0]['fdr'], summaries)}. Such an edge "
        "predicts, and need not cause. The undirected edges are those of the residuals."
    )


def _tests(summaries: Sequence[Summary]) -> Iterator[str]:
    first, pairs = summaries[0], _span(summaries, "n_tested_pairs")
    among = f" among {pairs} permitted pairs" if pairs else ""
    among += ", which join the two sides," if first.get("sides") else ""
    yield (
        f"Edges were selected{among} by stepwise tests of partial correlation, at "
        f"{rate_of(first['fdr'], summaries)}, by the step-up procedure over all pairs "
        "(Benjamini & Hochberg, 1995)."
    )
    if first.get("negative") == "report" and any(s.get("n_negative_ties") for s in summaries):
        yield (
            f"Negative ties that passed the same tests ({_span(summaries, 'n_negative_ties')}) "
            "were held fixed in them, and are not edges."
        )
    if count := first.get("n_clusters"):
        yield (
            f"The graph was divided into {count:,} connected clusters: edges between them were "
            f"left out, and {_span(summaries, 'n_connecting_edges') or 'some'} that passed no test "
            "were added to connect them inside."
        )
    yield (
        "The weights are maximum likelihood estimates on the selected edges. Their 95% intervals "
        "do not allow for the selection."
    )


def _penalty(summary: Summary) -> Iterator[str]:
    if (correlation := summary.get("correlation")) is not None:
        gaps = {"pairwise": "the rows that each pair has", "drop": "complete rows"}
        rows = gaps.get(summary.get("missing", ""))
        yield f"It was fitted to {correlation.title()} correlations{f', on {rows}' * bool(rows)}."
    if alpha := summary.get("alpha"):
        penalty = _PENALTIES.get(summary.get("penalty", ""), "a")
        gamma = f" with gamma = {summary['ebic_gamma']:g}" if "ebic_gamma" in summary else ""
        criterion = _CRITERIA.get(summary.get("criterion", ""), "").format(gamma=gamma)
        yield (
            f"The likelihood was maximised with {penalty} penalty (Cai et al., 2023) at alpha = "
            f"{alpha:.3g}{f', chosen by {criterion}' * bool(criterion)}."
        )
        if summary.get("refit"):
            yield "The selected edges were then estimated again without the penalty."
    elif alpha is not None:
        yield "The likelihood was maximised with no penalty on positive partial correlations."
    if (price := summary.get("negative_alpha")) is not None:
        yield f"Negative ones had an l1 penalty of {price}."
    if least := summary.get("forbid_below"):
        yield f"Pairs whose unpenalised weight was under {least:g} were excluded."
    if allowed := summary.get("n_allowed_pairs"):
        yield f"Only {allowed:,} given pairs could be edges."
    yield "The edges were not tested."


def _certificate(summaries: Sequence[Summary]) -> Iterator[str]:
    if not all(summary.get("converged", True) for summary in summaries):
        yield "THE RUN DID NOT CONVERGE, so its results are provisional."
    elif residuals := [summary["kkt"] for summary in summaries if "kkt" in summary]:
        yield f"The largest residual of the optimality conditions was {max(residuals):.1e}."


def _modules(summaries: Sequence[Summary]) -> Iterator[str]:
    if not (count := _span(summaries, "n_modules")):
        return
    yield (
        f"The variables were divided into {count} module(s) by Ward's tree of random walks on "
        "lightly penalised partial regressions, after Walktrap (Pons & Latapy, 2005). Each then "
        "went to the module whose first principal component, its score, it followed beyond chance, "
        "or to none."
    )
    if any("module_traits" in summary for summary in summaries):
        yield (
            "The scores were correlated with the traits on normal scores, with q-values over all "
            "such tests."
        )


def _resampling(summaries: Sequence[Summary]) -> Iterator[str]:
    if not any(summary.get("n_bootstrap") for summary in summaries):
        return
    count, block = _span(summaries, "n_bootstrap"), _span(summaries, "block")
    units = f"blocks of {block} consecutive rows" if block else "rows"
    units = "subjects" if all(s.get("resampled") == "subjects" for s in summaries) else units
    if "fdr" not in summaries[0]:
        yield f"The fit was repeated at the same penalty on {count} bootstrap samples of {units}."
        return
    yield (
        f"Stability was assessed by {count} Bayesian bootstrap samples of {units} (Rubin, 1981), "
        "in which the edges were selected anew, with the same signs and number of factors."
    )
    if stability := _span(summaries, "strength_stability", ".2f"):
        yield f"In 95% of them strength correlated at least {stability} with its estimate."
    if coefficient := _span(summaries, "stability_coefficient", ".2f"):
        yield (
            f"When ever more cases were dropped, the correlation stability coefficient of strength "
            f"was {coefficient} (Epskamp et al., 2018)."
        )


def _associations(summary: Summary) -> Iterator[str]:
    for record in summary.get("associations", ()):
        given = f", adjusted for {listing(record['given'])}" * bool(record["given"])
        yield (
            f"In {record['n_subjects']:,} subjects, each edge's partial correlation was regressed "
            f"on {record['trait']!r}{given}, with robust errors; {record['n_edges']:,} passed at "
            "the same nominal rate. A permutation test of whether any edge goes with it gave "
            f"{_p_text(record['p_value'])}."
        )


def _comparisons(whole: Summary, count: int) -> Iterator[str]:
    if count < 2:
        return
    if whole.get("units") == "subjects":
        yield (
            "To compare two graphs, each subject's partial correlations were estimated under one "
            "model of the pooled rows. Their means were compared by t tests, paired as far as the "
            "subjects were the same, at the same nominal rate over all comparisons."
        )
    else:
        yield (
            "To compare two graphs with no rows in common, both were fitted again on the union of "
            "their edges, and the differences of their Fisher-transformed partial correlations "
            "were tested, at the same nominal rate over all comparisons."
        )
    if (p_value := whole.get("difference_p_value")) is not None:
        how = {"subjects": ", by permuting subjects", "rows": f", {THESE_ALONE}"}
        yield (
            f"The test of whether the groups differ at all gave {_p_text(p_value)}"
            f"{how.get(whole.get('units', ''), '')}."
        )
    if (p_value := whole.get("strength_p_value")) is not None:
        yield (
            "Global strength, the sum of the absolute partial correlations on the edges of the "
            f"pooled rows, was {strengths_text(whole)}; t tests of its first-order estimates gave "
            f"{_p_text(p_value)}."
        )


def strengths_text(whole: Summary) -> str:
    """In the order of the groups or, of many, the range."""
    values = whole["global_strengths"]
    if len(values) > 6:
        return f"{min(values):.3g} to {max(values):.3g}"
    return f"{', '.join(f'{value:.3g}' for value in values[:-1])} and {values[-1]:.3g}"


def _p_text(p_value: float) -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"
