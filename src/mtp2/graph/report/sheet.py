"""The words about one graph: its badges, its notices, and the cards under the picture."""

from html import escape

from mtp2.errors import counted
from mtp2.graph.rates import lagged_rate_of, only_rank
from mtp2.graph.record import Record, record_of
from mtp2.graph.report.certificate import Verdict, verdict_of
from mtp2.graph.report.evidence import evidence_of
from mtp2.graph.report.findings import findings_of
from mtp2.graph.report.markup import badge, counted_if_any, elements, filled, settings
from mtp2.graph.report.modules import module_cards
from mtp2.graph.report.stage import Shown, Stage
from mtp2.graph.report.subjects import subject_cards

_SETTINGS = {
    "model": "Model",
    "objective": "Objective",
    "alpha": "Alpha",
    "negative_alpha": "Alpha of negative ties",
    "penalty": "Penalty",
    "criterion": "Alpha chosen by",
    "n_clusters": "Clusters",
    "solver": "Solver",
    "n_iter": "Iterations",
    "seconds": "Seconds",
    "n_bootstrap": "Bootstrap resamples",
    "stability_coefficient": "Stability coefficient of strength",
    "modularity": "Modularity of the groups",
    "mtp2_version": "mtp2 version",
}


def sheet_of(shown: Shown, stage: Stage) -> dict[str, str]:
    """The HTML for each of the page's slots, by the slot's id."""
    graph, summary = shown.graph, record_of(shown.graph)
    verdict, evidence = verdict_of(summary), evidence_of(summary, shown.values.get("q_value"))
    warnings = summary.warnings or []
    badges = [
        badge(counted_if_any(len(warnings), "warning"), "warn", "warnings"),
        badge(counted_if_any(len(summary.steps), "treatment"), "", "treatments"),
        badge(verdict.headline, verdict.tone, "certificate", "verdict"),
        _support(evidence, summary, stage),
    ]
    is_empty = not len(shown.edges.i) and "q_value" in shown.values
    notices = elements('p class="notice" id="empty"', [" ".join(evidence.sentences) * is_empty])
    cards = {
        "warnings": elements("li", warnings),
        "findings": findings_of(graph),
        "certificate": _statement("Was it solved?", verdict),
        "evidence": _statement("Are the edges real?", evidence),
        "lagged_rate": lagged_rate_of(summary.fdr, [summary]) if summary.lags else "",
        "subjects": module_cards(graph) + subject_cards(graph),
        "settings": settings(graph.summary, _SETTINGS),
        "notes": elements("li", summary.notes or []),
    }
    return {
        "size": escape(_size(shown)),
        "badges": "".join(badges),
        "notices": notices + elements('p class="notice" id="left-out"', [_left_out(shown, stage)]),
        "sheet": filled("sheet.html", cards),
    }


def _support(evidence: Verdict, summary: Record, stage: Stage) -> str:
    """The badge stands above all the graphs of a page, so it has the caveat of any."""
    ranking = sum(only_rank([record_of(shown.graph)]) for shown in stage.shown)
    if not ranking or only_rank([summary]):
        return badge(evidence.headline, evidence.tone, "evidence", "support")
    text = f"{evidence.headline}; in {ranking:,} of {len(stage.shown):,} graphs q-values only rank"
    return badge(text, evidence.tone.replace("good", "unknown"), "evidence", "support")


def _statement(question: str, verdict: Verdict) -> str:
    answer = f'<span class="badge {verdict.tone}">{escape(verdict.headline)}</span>'
    return f'<div class="heading"><h2>{question}</h2>{answer}</div>' + elements(
        "p", verdict.sentences
    )


def _size(shown: Shown) -> str:
    summary = record_of(shown.graph)
    parts = [
        counted(len(shown.graph.names), "variable"),
        counted(len(shown.edges.i), "edge"),
        counted(summary.n_lagged_edges, "lagged edge") if summary.lags else "",
        counted_if_any(summary.n_samples or 0, "sample"),
        counted_if_any(len(summary.subjects), "subject"),
        counted_if_any(summary.n_clusters or 0, "cluster"),
        counted_if_any(summary.n_modules or 0, "module"),
        "Laplacian" if summary.is_laplacian else "",
    ]
    return " · ".join(filter(None, parts))


def _left_out(shown: Shown, stage: Stage) -> str:
    n_nodes, n_edges, sentences = len(shown.position), len(shown.edges.i), []
    if missing := int((shown.position < 0).sum()):
        kept = "the largest components, each from its best-connected variable outwards"
        kept = "the best-connected members of each module" if stage.scene.discs else kept
        sentences.append(
            f"The page leaves out {missing:,} of the {n_nodes:,} variables. It keeps {kept}."
        )
    if missing := n_edges - len(shown.ranks):
        sentences.append(
            f"The page leaves out {missing:,} of the {n_edges:,} edges, "
            "and keeps the strongest between the variables it shows."
        )
    return " ".join([*sentences, "nodes.csv and edges.csv hold everything."]) if sentences else ""
