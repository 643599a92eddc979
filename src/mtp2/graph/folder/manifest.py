"""The names of a result's files, and summary.json, which lists the ones mtp2 wrote."""

import hashlib
import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from mtp2.errors import InputError

# A result is written in the oldest format that holds it, so that earlier releases open what they
# can show.
PLAIN_FORMAT, LEARNED_FORMAT, MANY_FORMAT = 1, 2, 3
ROWS_FORMAT = 4  # one graph or many: with pairs, negative edges or a model of whole rows
FORMAT_VERSION = 5  # with lagged edges or subjects
SUMMARY = "summary.json"
EDGES = "edges.csv"
NODES = "nodes.csv"
PRECISION = "precision.npz"
REPORT = "report.html"
METHODS = "methods.txt"
EXPORTS = {"graphml": "graph.graphml", "gexf": "graph.gexf"}
LAGGED_EXPORTS = {kind: f"lagged.{kind}" for kind in EXPORTS}
# By the attribute of Graph that each one holds.
TABLES = {
    "history": "solver_history.csv",
    "path": "alpha_path.csv",
    "bootstrap": "bootstrap.csv",
    "edge_tests": "edge_tests.csv",
    "node_details": "node_details.csv",
    "pair_tests": "pairs.csv",
    "lagged_tests": "lagged.csv",
    "row_scores": "module_scores.csv",
    "resamples": "resamples.csv",
}
COVARIANCE = "covariance.npz"
ROOTS, MODULE_TRAITS = "correlation_roots.npy", "module_traits.csv"
CHANGES = "changes.csv"
PACKED_INDEX = "graphs.json"
PACKED_NUMBERS = "graphs.npz"
SUBJECTS_INDEX, SUBJECTS_NUMBERS = "subjects.json", "subjects.npz"
SUBJECT_TABLES = ("by_subject.csv", "lagged_by_subject.csv", "between.csv", "associations.csv")
ARCHIVES = {kind: f"graphs_{kind}.zip" for kind in EXPORTS}
# What `mtp2 apply` writes, in a folder of its own.
RESIDUALS_IN_TIME = "residuals_in_time.csv"  # only where the rows follow each other
ALARMS, ALARMS_PAGE = "alarms.csv", "alarms.html"
FORECASTS = "forecast.csv", "forecast_std.csv"
APPLIED_FILES = (
    *("filled.csv", "filled_std.csv", "residuals.csv", "scores.csv"),
    *(RESIDUALS_IN_TIME, ALARMS, ALARMS_PAGE, *FORECASTS),
)
ALL_FILES = (
    SUMMARY,
    EDGES,
    NODES,
    PRECISION,
    COVARIANCE,
    ROOTS,
    MODULE_TRAITS,
    REPORT,
    METHODS,
    *TABLES.values(),
    *EXPORTS.values(),
    *LAGGED_EXPORTS.values(),
    CHANGES,
    PACKED_INDEX,
    PACKED_NUMBERS,
    SUBJECTS_INDEX,
    SUBJECTS_NUMBERS,
    *SUBJECT_TABLES,
    *ARCHIVES.values(),
    *APPLIED_FILES,
)

_CHECKSUMS = "sha256"
_NON_FINITE = "non_finite"


def checksum(file: Path) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def is_intact(file: Path, expected: str | None) -> bool:
    """Whether this is the very file that mtp2 wrote."""
    if expected is None or file.is_symlink() or not file.is_file():
        return False
    return checksum(file) == expected


def write_summary(file: Path, summary: dict[str, Any], checksums: dict[str, str]) -> None:
    for key in (_CHECKSUMS, _NON_FINITE):
        if key in summary:
            raise InputError(f"The summary key {key!r} belongs to the folder format. Rename it.")
    content = _with_non_finite_listed(dict(summary)) | {_CHECKSUMS: checksums}
    file.write_bytes(json.dumps(content, indent=2, allow_nan=False).encode() + b"\n")


def write_json(file: Path, content: dict[str, Any]) -> None:
    text = json.dumps(_with_non_finite_listed(content), separators=(",", ":"), allow_nan=False)
    file.write_bytes(text.encode() + b"\n")


def read_json(file: Path) -> dict[str, Any]:
    return _with_non_finite_restored(json.loads(file.read_bytes()))


def read_summary(file: Path) -> tuple[dict[str, Any], dict[str, str]]:
    """The summary as it was saved, and the checksum of every other file of the result."""
    try:
        summary = json.loads(file.read_bytes())
        version = summary["format_version"]
        if type(version) is not int or version < 1:
            raise ValueError("bad format_version")
        if version <= FORMAT_VERSION:
            listed = summary.pop(_CHECKSUMS)
            # Only known names count, so a summary can never point outside its folder.
            checksums = {name: listed[name] for name in ALL_FILES[1:] if name in listed}
            return _with_non_finite_restored(summary), checksums
    except (ValueError, LookupError, TypeError, RecursionError) as error:
        raise InputError(f"{file} is damaged, or mtp2 did not write it.") from error
    raise InputError(
        f"{file} has format version {version}, and this mtp2 reads up to {FORMAT_VERSION}. "
        "Upgrade mtp2."
    )


def _with_non_finite_listed(content: dict[str, Any]) -> dict[str, Any]:
    non_finite: list[list[str | int]] = []
    return _strict_json(content, [], non_finite) | {_NON_FINITE: non_finite}


def _with_non_finite_restored(content: dict[str, Any]) -> dict[str, Any]:
    for *parents, last in content.pop(_NON_FINITE):
        holder = content
        for key in parents:
            holder = holder[key]
        holder[last] = float(holder[last])
    return content


def _strict_json(value: Any, place: list[str | int], non_finite: list[list[str | int]]) -> Any:
    """Spell out infinity and NaN, which JSON lacks, and note where they were."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(k): _strict_json(v, [*place, str(k)], non_finite) for k, v in value.items()}
    if isinstance(value, list | tuple):
        return [_strict_json(v, [*place, k], non_finite) for k, v in enumerate(value)]
    if isinstance(value, float) and not math.isfinite(value):
        non_finite.append(place)
        # Not null, which passes `gap < 1e-8` in JavaScript and jq.
        return json.dumps(value)
    if value is None or isinstance(value, str | int | float):
        return value
    raise InputError(f"The summary entry {place} is a {type(value).__name__}, not a JSON value.")
