"""What the report of many graphs adds: their labels, their changes, and an overview."""

from typing import Any

from mtp2.errors import counted
from mtp2.graph.collection import Graphs, flipped_ends, label_texts, significant_differences
from mtp2.graph.drawing.names import short_names
from mtp2.graph.folder.cells import text_cell
from mtp2.graph.methods import strengths_text
from mtp2.graph.rates import THESE_ALONE, change_rate_of
from mtp2.graph.record import record_of
from mtp2.graph.report.markup import badge, counted_if_any, elements, filled, p_text, settings
from mtp2.graph.report.payload import between_drawn, numbers, packed
from mtp2.graph.report.stage import Stage
from mtp2.partition import Partition

_MAX_CHANGES = 100_000
_CHANGE_NUMBERS = ["difference", "q_value", "first_weight", "second_weight"]
_CHANGE_NUMBERS += ["first_partial_correlation", "second_partial_correlation"]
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
        shown.graph.modularity()
        if has_groups
        else Partition.of(shown.community).modularity(*shown.edges[:2])
        for shown in stage.shown
    ]
    columns = {key: packed(changes[key], "Int32") for key in ("first", "second", "i", "j")}
    columns |= {key: packed(changes[key], "Float64") for key in _CHANGE_NUMBERS if key in changes}
    columns |= {key: packed(ends, "Uint8") for key, ends in flipped_ends(graphs, changes).items()}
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
    return {"windows": "window", "groups": "group"}.get(record_of(graphs).kind, "graph")


def _overview(graphs: Graphs, n_changes: int, n_drawn: int) -> dict[str, str]:
    summary, noun = record_of(graphs), _noun(graphs)
    warnings, skipped = summary.warnings, summary.skipped
    labelled = zip(label_texts(graphs), graphs, strict=True)
    unsolved = [label for label, graph in labelled if record_of(graph).converged is False]
    badges = [
        badge("Stopped early" * (summary.status == "stopped"), "bad", "all-warnings"),
        badge(counted_if_any(len(warnings), "warning"), "warn", "all-warnings"),
        badge(f"{len(skipped):,} skipped" if skipped else "", "warn", "skipped"),
        badge(f"{len(unsolved):,} not converged" if unsolved else "", "bad", "unsolved"),
    ]
    p_value = summary.difference_p_value
    overall = [] if p_value is None else [f"Do the {noun}s differ at all? {p_text(p_value)}"]
    overall = [text + f" ({THESE_ALONE})" * (summary.units == "rows") for text in overall]
    badges.append(badge("".join(overall), "", "changed", "difference"))
    if (p_value := summary.strength_p_value) is not None:
        overall.append(f"Their global strengths are {strengths_text(summary)}, {p_text(p_value)}")
    rate = change_rate_of(summary, (record_of(graph) for graph in graphs))
    how = "fits both graphs again on the edges of either"
    if summary.units == "subjects":
        how = "compares the means of the subjects under one model of all their rows"
    about = [
        f"In all, {counted(n_changes, 'change')} passed the test, of "
        f"{counted(len(graphs.differences), 'difference')} tested, at {rate}. "
        "An edge can come and go by chance: trust only the changes that are marked. The weights "
        f"below are those of the test, which {how}."
    ]
    if noun == "window":
        about.append("Windows that share rows are not compared.")
    if n_drawn < n_changes:
        about.append(f"The page holds {n_drawn:,} of the changes; changes.csv has them all.")
    cards = {
        "noun": noun,
        "about": elements("p", [*(f"{text}." for text in overall), " ".join(about)]),
        "settings": settings(graphs.summary, _SETTINGS),
        "warnings": elements("li", warnings),
        "skipped": elements("li", (f"{entry['label']}: {entry['reason']}" for entry in skipped)),
        "unsolved": elements("li", unsolved),
        "notes": elements("li", summary.notes or []),
    }
    steering = {"count": counted(len(graphs), noun), "noun": noun, "badges": "".join(badges)}
    return {"above": filled("steering.html", steering), "below": filled("overview.html", cards)}
