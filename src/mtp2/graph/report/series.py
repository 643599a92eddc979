"""What the report of many graphs adds: their labels, their changes, and an overview."""

from typing import Any

from mtp2.graph.collection import Graphs, label_texts, significant_differences
from mtp2.graph.drawing.names import short_names
from mtp2.graph.folder.cells import text_cell
from mtp2.graph.rates import rate_of
from mtp2.graph.report.markup import (
    badge,
    counted,
    counted_if_any,
    elements,
    filled,
    p_text,
    settings,
)
from mtp2.graph.report.payload import between_drawn, numbers, packed
from mtp2.graph.report.stage import Stage

_MAX_CHANGES = 100_000
_CHANGE_NUMBERS = ["difference", "q_value", "first_weight", "second_weight"]
_SETTINGS = {
    "by": "Groups from",
    "window": "Window",
    "step": "Step",
    "fdr": "Nominal false discovery rate",
    "sharing": "Sharing of evidence",
    "seconds": "Seconds",
}


def series_of(graphs: Graphs, stage: Stage) -> tuple[dict[str, Any], dict[str, str]]:
    """The data for the script, and the HTML for the page's slots."""
    found = significant_differences(graphs)
    changes = between_drawn(found, stage.names).head(_MAX_CHANGES)
    has_groups = any(stage.groups)
    modularity = [
        shown.graph.modularity() if has_groups else shown.edges.modularity(shown.community)
        for shown in stage.shown
    ]
    columns = {key: packed(changes[key], "Int32") for key in ("first", "second", "i", "j")}
    columns |= {key: packed(changes[key], "Float64") for key in _CHANGE_NUMBERS}
    data = {
        "noun": _noun(graphs),
        "isSigned": stage.is_signed,
        "totalChanges": len(found),
        "modularity": numbers(modularity),
        "modularityOf": "groups" if has_groups else "pooled communities",
        "compared": graphs.differences[["first", "second"]].drop_duplicates().to_numpy().tolist(),
        "changes": columns,
    }
    return data, _overview(graphs, len(found), len(changes))


def labels_of(graphs: Graphs) -> list[dict[str, str]]:
    """For each frame: its label in full, for an axis, and as in the CSV files."""
    texts = label_texts(graphs) or ["none"]
    labelled = zip(texts, short_names(texts, 20), graphs.labels or texts, strict=True)
    return [
        {"label": text, "shortLabel": short, "cell": text_cell(text) if text == label else text}
        for text, short, label in labelled
    ]


def _noun(graphs: Graphs) -> str:
    return {"windows": "window", "groups": "group"}.get(graphs.summary.get("kind", ""), "graph")


def _overview(graphs: Graphs, n_changes: int, n_drawn: int) -> dict[str, str]:
    summary, noun = graphs.summary, _noun(graphs)
    warnings, skipped = list(summary.get("warnings") or []), summary.get("skipped") or []
    labelled = zip(label_texts(graphs), graphs, strict=True)
    unsolved = [label for label, graph in labelled if graph.summary.get("converged") is False]
    badges = [
        badge("Stopped early" * (summary.get("status") == "stopped"), "bad", "all-warnings"),
        badge(counted_if_any(len(warnings), "warning"), "warn", "all-warnings"),
        badge(f"{len(skipped):,} skipped" if skipped else "", "warn", "skipped"),
        badge(f"{len(unsolved):,} not converged" if unsolved else "", "bad", "unsolved"),
    ]
    p_value = summary.get("difference_p_value")
    overall = [] if p_value is None else [f"Do the {noun}s differ at all? {p_text(p_value)}"]
    badges.append(badge("".join(overall), "", "changed", "difference"))
    rate = rate_of(summary.get("fdr", 0.05), (graph.summary for graph in graphs))
    about = [
        f"In all, {counted(n_changes, 'change')} passed the test, of "
        f"{counted(len(graphs.differences), 'difference')} tested, at {rate}. "
        "An edge can come and go by chance: trust only the changes that are marked. The weights "
        "below are those of the test, which fits both graphs again on the edges of either."
    ]
    if noun == "window":
        about.append("Windows that share rows are not compared.")
    if n_drawn < n_changes:
        about.append(f"The page holds {n_drawn:,} of the changes; changes.csv has them all.")
    cards = {
        "noun": noun,
        "about": elements("p", [*(f"{text}." for text in overall), " ".join(about)]),
        "settings": settings(summary, _SETTINGS),
        "warnings": elements("li", warnings),
        "skipped": elements("li", (f"{entry['label']}: {entry['reason']}" for entry in skipped)),
        "unsolved": elements("li", unsolved),
        "notes": elements("li", summary.get("notes") or []),
    }
    steering = {"count": counted(len(graphs), noun), "noun": noun, "badges": "".join(badges)}
    return {
        "above": filled("steering.html", steering),
        "below": filled("overview.html", cards),
    }
