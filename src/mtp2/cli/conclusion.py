"""The few lines that end a run."""

import textwrap
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from mtp2.graph.methods import span_of

from ..graph import Graph, Graphs
from ..graph.collection import label_texts, significant_differences
from ..graph.columns import edge_values, flipped_names, module_table
from ..graph.edges import edges_of
from ..graph.methods import strengths_text
from ..graph.model import between_of, negative_ties
from ..graph.rates import THESE_ALONE, change_rate_of, lagged_rate_of, rate_of
from ..graph.record import Record, record_of
from ..graph.subject_tables import association_table

_VERDICTS = {"converged": "optimal", "rounding_floor": "optimal up to rounding"}
_HEADING, _WIDTH = 13, 100
_MOST_EXAMPLES = 3

Entry = tuple[str, Iterable[str]]  # a heading and its lines


def conclusion(
    result: Graph | Graphs, folder: Path, files: list[str], seconds: float, truth: Any = None
) -> Iterator[str]:
    if isinstance(result, Graphs):
        entries = [*_about_many(result), ("Time", [f"{seconds:.2f} s with the files"])]
    else:
        times = f"{record_of(result).seconds:.2f} s to fit, {seconds:.2f} s with the files"
        entries = [*_about_one(result, truth), ("Time", [times])]
    hint = f"; open {folder / 'report.html'}" if "report.html" in files else ""
    return laid_out([*entries, ("Written", [f"{len(files)} files in {folder}{hint}"])])


def laid_out(entries: Iterable[Entry]) -> Iterator[str]:
    yield ""
    for heading, lines in entries:
        for rank, line in enumerate(lines):
            yield f"{'' if rank else heading:{_HEADING}}{line}"


def _about_one(graph: Graph, truth: Any) -> Iterator[Entry]:
    summary, edges = record_of(graph), edges_of(graph.precision)
    samples = f", {summary.n_samples:,} samples" if summary.n_samples else ""
    model = ", Laplacian model" if summary.is_laplacian else ""
    yield "Size", [f"{summary.n_variables:,} variables{samples}{model}"]
    if summary.is_tested:
        texts = [step.text for step in summary.steps]
        yield "Treatments", wrapped(texts or ["None."])
        yield "Edges", wrapped([_tested_edges(summary)])
    else:
        yield "Edges", [_penalised_edges(summary)]
    if summary.n_connecting_edges:
        edges = edges.take(~edge_values(graph, edges)["only_connects"])
    yield (
        "Strongest",
        [
            _tie(graph.names[i], graph.names[j], partial, flipped_names(graph))
            for i, j, _, partial in zip(*edges.take(slice(_MOST_EXAMPLES)), strict=True)
        ],
    )
    yield "Negative", _negative_ties(graph)
    yield "Lagged", _lagged(graph)
    yield from _subjects(graph)
    yield "Modules", _modules(graph)
    if summary.strength_stability is not None:
        yield "Stability", wrapped([_stability(graph)])
    if graph.node_details is not None and "cluster" in graph.node_details:
        sizes = graph.node_details["cluster"].value_counts()
        *others, last = [str(size) for size in sizes[sizes.index >= 0]]
        listed = f"{', '.join(others)} and {last}" if others else last
        yield "Clusters", wrapped([f"{len(others) + 1:,}, of {listed} variables"])
    if truth is not None:
        hits = sum(
            (graph.names[i], graph.names[j]) in truth for i, j in zip(edges.i, edges.j, strict=True)
        )
        found = f"found {hits:,} of the {len(truth):,} true edges"
        yield "Truth", [f"{found}, and {len(edges.i) - hits:,} that are false"]
    if (modularity := graph.modularity()) is not None:
        yield "Modularity", [f"{modularity:.3f}"]
    verdict = _VERDICTS.get(summary.status, f"NOT CONVERGED ({summary.status})")
    figures = f"objective {summary.objective:.9f}, KKT residual {summary.kkt:.1e}"
    yield "Certificate", [f"{verdict}: {figures}, gap {summary.gap:.1e}"]


def _penalised_edges(summary: Record) -> str:
    model = f"{summary.penalty} penalty, alpha {summary.alpha:.3g}"
    if summary.criterion:
        model += f" chosen by {summary.criterion}"
    model = model if summary.alpha else "no penalty"
    if summary.negative_alpha is not None:
        model += f"; negative ties at {summary.negative_alpha}"
    return f"{summary.n_edges:,} ({model})"


def _tested_edges(summary: Record) -> str:
    count, rate = summary.n_edges, rate_of(summary.fdr, [summary])
    if not summary.converged:
        return f"{count:,} so far, tested at {rate}"
    if untested := summary.n_connecting_edges:
        return f"{count - untested:,} at {rate}, and {untested:,} that only connect a cluster"
    if count:
        return f"{count:,}, at {rate}"
    strength = summary.detectable_partial_correlation or 1.0
    if strength > 0.995:
        return f"0: no pair passes its test at {rate}. These rows are too few to show any edge."
    return (
        f"0: no pair passes its test at {rate}. These rows would have shown, at least four times "
        f"in five, an edge with a partial correlation of {strength:.2g} or more."
    )


def _stability(graph: Graph) -> str:
    summary, steady = record_of(graph), (graph.to_frame()["frequency"] >= 0.9).sum()
    text = (
        f"{steady:,} of the edges are in 90% or more of {summary.n_bootstrap:,} "
        f"resamples of {summary.resampled}. In 95% of those, strength correlates at least "
        f"{summary.strength_stability:.2f} with its estimate."
    )
    if (coefficient := summary.stability_coefficient) is not None:
        text += f" Its stability coefficient from dropping cases is {coefficient:.2f}."
    return text


def _modules(graph: Graph) -> Iterator[str]:
    if (count := record_of(graph).n_modules) is None:
        return
    table = module_table(graph)
    yield f"{count:,}, with {len(graph.names) - table['size'].sum():,} variable(s) in none"
    for module, size, hubs in table.head(_MOST_EXAMPLES).itertuples(index=False):
        yield f"module {module}: {size:,} variables, around {', '.join(map(printable, hubs))}"
    if tests := record_of(graph).module_traits:
        passed = [test for test in tests if test["q_value"] <= record_of(graph).fdr]
        yield f"{len(passed):,} of {len(tests):,} correlations with traits pass their test"
        for test in passed[:_MOST_EXAMPLES]:
            yield (
                f"module {test['module']} and {printable(test['trait'])}: correlation "
                f"{test['correlation']:.2f}, q = {test['q_value']:.2g}"
            )


def _negative_ties(graph: Graph) -> list[str]:
    ties = negative_ties(graph)
    if not len(ties):
        return []
    role = "among the edges" if ties["is_edge"].all() else "in pairs.csv, held fixed and no edges"
    p_value = record_of(graph).mtp2_p_value
    test = "" if p_value is None else f"; the p-value of MTP2 is {p_value:.2g}"
    source, target, r = ties.iloc[0, :3]
    return [f"{len(ties):,}, {role}{test}", _tie(source, target, r, flipped_names(graph))]


def _lagged(graph: Graph) -> Iterator[str]:
    if graph.lagged_tests is None:
        return
    summary, edges = record_of(graph), graph.lagged()
    is_own = (graph.lagged_tests["i"] == graph.lagged_tests["j"]).to_numpy()
    counts = f"{summary.n_lagged_edges:,} between variables and {is_own.sum():,} own lags"
    yield from wrapped([f"{counts}, at {lagged_rate_of(summary.fdr, [summary])}"])
    for source, target, lag, value in edges[~is_own].iloc[:_MOST_EXAMPLES, :4].to_numpy():
        yield f"{printable(source)} -> {printable(target)} at lag {lag}, coefficient {value:.2f}"


def _subjects(graph: Graph) -> Iterator[Entry]:
    if between := between_of(graph):
        count = record_of(between).n_edges
        rate = rate_of(record_of(graph).fdr, [record_of(between)])
        yield "Between", wrapped([f"{count:,} edges among the subjects' means, at {rate}"])
    table = association_table(graph)
    for record in record_of(graph).associations:
        assert table is not None
        own = table[table["trait"] == record["trait"]].head(min(record["n_edges"], _MOST_EXAMPLES))
        text = (
            f"{printable(record['trait'])}: {record['n_edges']:,} edge(s) go with it; p = "
            f"{record['p_value']:.2g}, in the test of whether any does"
        )
        examples = [
            f"{_link(source, target, flipped_names(graph))}, {effect:+.2g} for "
            f"{printable(record['effect_of'])}"
            for source, target, effect in own[["source", "target", "effect"]].to_numpy()
        ]
        yield "Trait", [*wrapped([text]), *examples]


def _about_many(graphs: Graphs) -> Iterator[Entry]:
    summary, labels = record_of(graphs), label_texts(graphs)
    ends = f", from {printable(labels[0])} to {printable(labels[-1])}" if len(labels) > 1 else ""
    yield "Graphs", [f"{len(graphs):,} {summary.kind}{ends}"]
    skipped = [f"{printable(one['label'])}: {one['reason']}" for one in summary.skipped]
    rest = [f"and {len(skipped) - _MOST_EXAMPLES:,} more"] * (len(skipped) > _MOST_EXAMPLES)
    yield "Skipped", wrapped(skipped[:_MOST_EXAMPLES] + rest)
    yield "Treatments", wrapped(_common_treatments(graphs, labels) or ["None."])
    summaries = [record_of(graph) for graph in graphs]
    rate = f"at {rate_of(summary.fdr, summaries)}"
    yield "Edges", wrapped([f"{span_of([own.n_edges for own in summaries])} in each, {rate}"])
    if lagged := [own.n_lagged_edges for own in summaries if own.lags]:
        own_rate = lagged_rate_of(summary.fdr, summaries)
        yield "Lagged", wrapped([f"{span_of(lagged)} between variables in each, at {own_rate}"])
    changes = significant_differences(graphs)
    examples = [
        f"{_link(source, target, flipped_names(graphs[first]) | flipped_names(graphs[second]))}, "
        f"weight {difference:+.2f} from "
        f"{printable(labels[first])} to {printable(labels[second])}"
        for source, target, difference, first, second in changes.head(_MOST_EXAMPLES)[
            ["source", "target", "difference", "first", "second"]
        ].itertuples(index=False)
    ]
    yield (
        "Changes",
        [*wrapped([f"{len(changes):,}, at {change_rate_of(summary, summaries)}"]), *examples],
    )
    if (p_value := summary.difference_p_value) is not None:
        units = {"subjects": ", by permuting subjects", "rows": f" ({THESE_ALONE})"}
        text = f"p = {p_value:.2g}, in the test of whether the groups differ at all"
        yield "Difference", wrapped([text + units.get(summary.units, "")])
    if (p_value := summary.strength_p_value) is not None:
        text = f"{strengths_text(summary)}; p = {p_value:.2g}, in the test of global strength"
        yield "Strength", wrapped([text])
    settled = sum(bool(own.converged) for own in summaries)
    verdict = "optimal" if summary.converged else "NOT CONVERGED"
    yield "Certificate", [f"{verdict}: {settled:,} of {len(graphs):,} graphs are certified"]


def _common_treatments(graphs: Graphs, labels: list[str]) -> list[str]:
    """Each kind once, in the words of the last graph that had it."""
    counts: Counter[str] = Counter()
    examples: dict[str, tuple[str, str]] = {}
    for graph, label in zip(graphs, labels, strict=True):
        own = {step.name: (label, step.text) for step in record_of(graph).steps}
        counts.update(list(own))
        examples |= own
    return [
        f"In {counts[name]:,} of {len(graphs):,}, such as {printable(label)}: {text}"
        for name, (label, text) in examples.items()
    ]


def wrapped(paragraphs: list[str]) -> Iterator[str]:
    for text in paragraphs:
        yield from textwrap.wrap(
            text, _WIDTH - _HEADING, subsequent_indent="  ", break_on_hyphens=False
        )


def _link(source: object, target: object, flipped: set[str]) -> str:
    return " - ".join(printable(end) + " (flipped)" * (end in flipped) for end in (source, target))


def _tie(source: object, target: object, r: float, flipped: set[str]) -> str:
    as_given = f" ({-r:.2f} as given)" if (source in flipped) != (target in flipped) else ""
    return f"{_link(source, target, flipped)}, partial correlation {r:.2f}{as_given}"


def printable(name: object) -> str:
    return str(name) if str(name).isprintable() else repr(name)
