"""A methods paragraph, from what the summaries record. It states only what was done."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from mtp2.errors import counted, listing
from mtp2.graph.rates import THESE_ALONE, lagged_rate_of, rate_of
from mtp2.graph.record import Record, Treatment
from mtp2.graph.references import REFERENCES

# By a treatment's kind. Others keep their own words.
_TREATMENTS = {
    "codes": "codes for missing values were treated as missing",
    "filled": "values that were evidently filled in (held, interpolated or constant) were treated "
    "as missing",
    "strict": "the matrix was made positive semidefinite by reflecting its negative eigenvalues",
    "repeated rows": "exact repeats of earlier rows were left out",
    "differences": "series of levels were replaced by their (log) differences",
    "effective rows": "the sample size was reduced for autocorrelation, by Bartlett's formula",
    "ridge filter": "autocorrelated series were replaced by the residuals of ridge autoregressions",
    "filter": "autocorrelated series were replaced by autoregressive residuals",
    "subject": "each subject's means were removed",
    "volatility": "series with spells of volatility were divided by their local scale",
    "margins": "non-normal variables were replaced by the normal scores of their ranks",
    "polychoric": "the correlations of variables with few levels were corrected "
    "towards polychoric correlations, as far as the matrix stayed positive definite",
    "subject scales": "each subject's variables were standardised, with shrunk variances",
    "short series": "a subject's values were left out where too few to be centred",
    "subject means": "the covariance of the subjects' means was corrected for the "
    "variation within subjects",
    "row_scale": "each row was divided by its own scale, against heavy tails",
    "missing": "missing values were handled by the EM algorithm",
    "background": "edges were tested against an empirical null",
    "share": "p-values were weighted by the evidence of other graphs",
}
_SOURCES = {"margins": " (Liu et al., 2009)", "background": " (Efron, 2004)"}
_SOURCES |= {"share": " (Genovese et al., 2006)"}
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


def methods_of(summaries: Sequence[Record], whole: Record | None = None) -> str:
    """Of one graph or, with the summary of the `whole`, of groups or windows."""
    if not summaries:
        return "No graph was learned."
    part = "community" if summaries[0].n_modules is None else "module"
    sentences = [
        *_model(summaries, whole),
        *_treatments(summaries),
        *_lagged(summaries),
        *(_tests(summaries) if summaries[0].is_tested else _penalty(summaries[0])),
        *_certificate(summaries),
        _NODES.format("group" if summaries[0].modularity is not None else part),
        *_modules(summaries),
        *_resampling(summaries),
        *(_associations(summaries[0]) if whole is None else ()),
        *(_comparisons(whole, len(summaries)) if whole else ()),
    ]
    paragraph = " ".join(sentences)
    lists = {
        "References": [entry for cited, entry in REFERENCES.items() if cited in paragraph],
        "Also noted during the run": (whole or summaries[0]).notes,
    }
    after = ("\n".join([heading, *lines]) for heading, lines in lists.items() if lines)
    return "\n\n".join([paragraph, *after])


def model_caption(summary: Record) -> str:
    """For a figure, which may be seen without the rest."""
    kind = "signed" if summary.is_signed else "MTP2"
    kind = "Laplacian" if summary.is_laplacian else kind
    count = summary.n_factors
    factors = f" with {count} latent factor{'s' * (count > 1)}" * (count > 0)
    name = f"Gaussian graphical model ({kind}){factors}." * bool(summary.mtp2_version)
    return f"{name}{' NOT CONVERGED.' * (summary.converged is False)}".strip()


def done_by(treatment: Treatment) -> str:
    """A clause that is the same for all graphs that were treated alike."""
    measured = treatment.measurement
    match treatment.kind:
        case "factors":
            count = measured["factors"]
            fitted = f"{counted(count, 'latent factor')} {'were' if count > 1 else 'was'} fitted"
            return f"{fitted} beside the graph"
        case "signs":
            return f"the sign of {listing(measured['flipped'], 30)} was reversed"
        case "regression":
            own = ", with each subject's own slopes" * bool(measured.get("own_slopes"))
            return f"the effect of {listing(measured['held'])} was regressed out{own}"
        case "traits":
            traits = listing(measured["traits"])
            return f"being constant within subjects, {traits} could not be regressed out"
        case "population":
            return _UNITS[measured["are_units"]]
    return _TREATMENTS.get(treatment.kind, "")


def span_of(values: Iterable[float | None], form: str = ",.0f") -> str:
    """The one value of those that are known, or their range."""
    known = [value for value in values if value is not None]
    return " to ".join(dict.fromkeys(format(end(known), form) for end in (min, max) if known))


def _model(summaries: Sequence[Record], whole: Record | None) -> Iterator[str]:
    first = summaries[0]
    if first.is_laplacian:
        kind = "whose precision matrix is a graph Laplacian (Egilmez et al., 2017)"
    elif first.is_signed:
        kind = "with positive and negative partial correlations"
    else:
        kind = (
            "under total positivity (MTP2), in which no partial correlation is negative "
            "(Slawski & Hein, 2015; Lauritzen et al., 2019)"
        )
    software = f"mtp2 {first.mtp2_version}".strip()
    yield f"Using {software}, we estimated a Gaussian graphical model {kind}."
    if whole and whole.kind == "windows":
        length, step = (
            f"{value} rows" if isinstance(value, int) else value
            for value in (whole.window, whole.step)
        )
        yield f"It was estimated in each of {len(summaries):,} windows of {length}, {step} apart."
    elif whole:
        by = f" of {whole.by!r}" if whole.by else ""
        yield f"It was estimated in each of {len(summaries):,} groups{by}."
    if variables := span_of(own.n_variables for own in summaries):
        rows = span_of(own.n_samples for own in summaries)
        worth = span_of(own.effective_samples for own in summaries)
        counts = [f"{variables} variables", *([f"{rows} observations"] if rows else [])]
        people = span_of(len(own.subjects) or None for own in summaries)
        counts[-1] += f" of {people} subjects" * bool(people)
        effective = f" (effective sample size {worth})" if worth not in ("", rows) else ""
        yield f"{'Each had' if whole else 'There were'} {' and '.join(counts)}{effective}."
    if idle := list(dict.fromkeys(name for s in summaries for name in s.set_aside)):
        yield f"Where constant, empty or redundant, {listing(idle)} got no edges."


def _treatments(summaries: Sequence[Record]) -> Iterator[str]:
    """Clusters and lags are told with the tests."""
    counts: Counter[str] = Counter()
    for summary in summaries:
        steps = (t for t in summary.steps if t.name not in ("n_clusters", "lags"))
        done = ((done_by(t) or t.text.rstrip(".")) + _SOURCES.get(t.kind, "") for t in steps)
        counts.update(list(dict.fromkeys(done)))
    for clause, count in counts.items():
        some = f"In {count:,} of the {len(summaries):,} graphs, " * (count < len(summaries))
        yield f"{some}{clause}." if some else f"{clause[0].upper()}{clause[1:]}."


def _lagged(summaries: Sequence[Record]) -> Iterator[str]:
    steps = (step for own in summaries for step in own.steps)
    if not (found := [step.measurement for step in steps if step.kind == "lags"]):
        return
    chosen = ", as chosen by the extended BIC," * found[0]["is_chosen"]
    count = span_of(own["components"] for own in found)
    common = f" and that of {count} principal component(s)" * (count != "0")
    yield (
        f"Lagged edges up to lag {span_of(own['lags'] for own in found)}{chosen} were selected by "
        "stepwise "
        f"regression of each variable on the earlier values of all, beside its own past{common} "
        "(Granger, 1969), with standard errors that are robust to heteroscedasticity and "
        f"autocorrelation, at {lagged_rate_of(summaries[0].fdr, summaries)}. Such an edge "
        "predicts, and need not cause. The undirected edges are those of the residuals."
    )


def _tests(summaries: Sequence[Record]) -> Iterator[str]:
    first, pairs = summaries[0], span_of(own.n_tested_pairs for own in summaries)
    among = f" among {pairs} permitted pairs" if pairs else ""
    among += ", which join the two sides," if first.sides else ""
    yield (
        f"Edges were selected{among} by stepwise tests of partial correlation, at "
        f"{rate_of(first.fdr, summaries)}, by the step-up procedure over all pairs "
        "(Benjamini & Hochberg, 1995)."
    )
    if first.negative == "report" and any(s.n_negative_ties for s in summaries):
        yield (
            "Negative ties that passed the same tests "
            f"({span_of(own.n_negative_ties for own in summaries)}) "
            "were held fixed in them, and are not edges."
        )
    if count := first.n_clusters:
        yield (
            f"The graph was divided into {count:,} connected clusters: edges between them were "
            f"left out, and {span_of(own.n_connecting_edges for own in summaries) or 'some'} that "
            "passed no test "
            "were added to connect them inside."
        )
    yield (
        "The weights are maximum likelihood estimates on the selected edges. Their 95% intervals "
        "do not allow for the selection."
    )


def _penalty(summary: Record) -> Iterator[str]:
    if correlation := summary.correlation:
        gaps = {"pairwise": "the rows that each pair has", "drop": "complete rows"}
        rows = gaps.get(summary.missing)
        yield f"It was fitted to {correlation.title()} correlations{f', on {rows}' * bool(rows)}."
    if alpha := summary.alpha:
        penalty = _PENALTIES.get(summary.penalty, "a")
        gamma = f" with gamma = {summary.ebic_gamma:g}" if summary.ebic_gamma is not None else ""
        criterion = _CRITERIA.get(summary.criterion, "").format(gamma=gamma)
        yield (
            f"The likelihood was maximised with {penalty} penalty (Cai et al., 2023) at alpha = "
            f"{alpha:.3g}{f', chosen by {criterion}' * bool(criterion)}."
        )
        if summary.refit:
            yield "The selected edges were then estimated again without the penalty."
    elif alpha is not None:
        yield "The likelihood was maximised with no penalty on positive partial correlations."
    if (price := summary.negative_alpha) is not None:
        yield f"Negative ones had an l1 penalty of {price}."
    if least := summary.forbid_below:
        yield f"Pairs whose unpenalised weight was under {least:g} were excluded."
    if allowed := summary.n_allowed_pairs:
        yield f"Only {allowed:,} given pairs could be edges."
    yield "The edges were not tested."


def _certificate(summaries: Sequence[Record]) -> Iterator[str]:
    if any(summary.converged is False for summary in summaries):
        yield "THE RUN DID NOT CONVERGE, so its results are provisional."
    elif residuals := [summary.kkt for summary in summaries if summary.kkt is not None]:
        yield f"The largest residual of the optimality conditions was {max(residuals):.1e}."


def _modules(summaries: Sequence[Record]) -> Iterator[str]:
    if not (count := span_of(own.n_modules for own in summaries)):
        return
    yield (
        f"The variables were divided into {count} module(s) by Ward's tree of random walks on "
        "lightly penalised partial regressions, after Walktrap (Pons & Latapy, 2005). Each then "
        "went to the module whose first principal component, its score, it followed beyond chance, "
        "or to none."
    )
    if any(summary.module_traits for summary in summaries):
        yield (
            "The scores were correlated with the traits on normal scores, with q-values over all "
            "such tests."
        )


def _resampling(summaries: Sequence[Record]) -> Iterator[str]:
    if not any(summary.n_bootstrap for summary in summaries):
        return
    count = span_of(own.n_bootstrap for own in summaries)
    block = span_of(own.block for own in summaries)
    units = f"blocks of {block} consecutive rows" if block else "rows"
    units = "subjects" if all(s.resampled == "subjects" for s in summaries) else units
    if not summaries[0].is_tested:
        yield f"The fit was repeated at the same penalty on {count} bootstrap samples of {units}."
        return
    yield (
        f"Stability was assessed by {count} Bayesian bootstrap samples of {units} (Rubin, 1981), "
        "in which the edges were selected anew, with the same signs and number of factors."
    )
    if stability := span_of((own.strength_stability for own in summaries), ".2f"):
        yield f"In 95% of them strength correlated at least {stability} with its estimate."
    if coefficient := span_of((own.stability_coefficient for own in summaries), ".2f"):
        yield (
            f"When ever more cases were dropped, the correlation stability coefficient of strength "
            f"was {coefficient} (Epskamp et al., 2018)."
        )


def _associations(summary: Record) -> Iterator[str]:
    for record in summary.associations:
        given = f", adjusted for {listing(record['given'])}" * bool(record["given"])
        yield (
            f"In {record['n_subjects']:,} subjects, each edge's partial correlation was regressed "
            f"on {record['trait']!r}{given}, with robust errors; {record['n_edges']:,} passed at "
            "the same nominal rate. A permutation test of whether any edge goes with it gave "
            f"{_p_text(record['p_value'])}."
        )


def _comparisons(whole: Record, count: int) -> Iterator[str]:
    if count < 2:
        return
    if whole.units == "subjects":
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
    if (p_value := whole.difference_p_value) is not None:
        how = {"subjects": ", by permuting subjects", "rows": f", {THESE_ALONE}"}
        yield (
            f"The test of whether the groups differ at all gave {_p_text(p_value)}"
            f"{how.get(whole.units, '')}."
        )
    if (p_value := whole.strength_p_value) is not None:
        yield (
            "Global strength, the sum of the absolute partial correlations on the edges of the "
            f"pooled rows, was {strengths_text(whole)}; t tests of its first-order estimates gave "
            f"{_p_text(p_value)}."
        )


def strengths_text(whole: Record) -> str:
    """In the order of the groups or, of many, the range."""
    values = whole.global_strengths
    if len(values) > 6:
        return f"{min(values):.3g} to {max(values):.3g}"
    return f"{', '.join(f'{value:.3g}' for value in values[:-1])} and {values[-1]:.3g}"


def _p_text(p_value: float) -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"
