"""Put the page together, for one graph or for many. Users' text enters escaped, or as JSON."""

import json
from html import escape
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from scipy import sparse

from mtp2 import progress
from mtp2.errors import InputError
from mtp2.graph.collection import Graphs
from mtp2.graph.model import Graph
from mtp2.graph.record import record_of
from mtp2.graph.report.markup import asset, filled
from mtp2.graph.report.payload import payload_of
from mtp2.graph.report.series import labels_of, series_of
from mtp2.graph.report.sheet import sheet_of
from mtp2.graph.report.stage import stage_of

# They share one scope, and each may use at once what those before it define.
_SCRIPTS = (
    "common data theme svg view labels styles drawing discs key figure picture gestures filter "
    "search facts subjects panel changes explorer table listings csv lagged charts courses "
    "series address main"
)


def plotly_bundle() -> Path:
    """Plotly's JavaScript file, found without the cost of importing Plotly."""
    spec = find_spec("plotly")
    for folder in (spec and spec.submodule_search_locations) or ():
        bundle = Path(folder, "package_data", "plotly.min.js")
        if bundle.is_file():
            return bundle
    raise InputError(
        "The report needs Plotly. Install it with: pip install plotly. Or pass --no-report."
    )


def write_report(result: Graph | Graphs, file: Path) -> None:
    progress.report("drawing the report")
    graphs = [result] if isinstance(result, Graph) else list(result)
    stage = stage_of(graphs or [Graph([], sparse.csr_array((0, 0)), np.empty(0), np.empty(0), {})])
    payload, sheets = payload_of(stage), [sheet_of(shown, stage) for shown in stage.shown]
    fields = sheets[0] | {"below": "", "templates": ""}
    fields["above"] = f'<div id="notices">{fields["notices"]}</div>'
    if isinstance(result, Graphs):
        payload["series"], slots = series_of(result, stage)
        for frame, labels in zip(payload["frames"], labels_of(result), strict=True):
            frame |= labels
        fields |= slots | {"templates": "".join(map(_template, sheets))}
    plain_title = (
        f"{type(result).__name__} of {'signed' if stage.is_signed else 'positive'} dependence"
    )
    fields |= {
        "title": escape(str(record_of(result).source or plain_title)),
        "methods": escape(result.methods()),
        # Without "<", no name can close the script element.
        "data": json.dumps(payload, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
        "style": asset("page.css"),
        "script": "\n".join(asset(f"scripts/{name}.js") for name in _SCRIPTS.split()),
        "plotly": plotly_bundle().read_bytes().replace(b"</script", b"<\\/script").decode(),
    }
    file.write_bytes(filled("page.html", fields).encode(errors="backslashreplace"))


def _template(sheet: dict[str, str]) -> str:
    slots = "".join(f'<div data-slot="{slot}">{html}</div>' for slot, html in sheet.items())
    return f"<template>{slots}</template>"
