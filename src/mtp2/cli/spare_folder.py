"""Where an interrupted run is written, so that it never replaces a converged one."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from ..errors import InputError
from ..graph.folder import manifest

_MOST_TRIES = 100


def folder_for_unfinished(folder: Path, check: Callable[[Path], None]) -> Path:
    """The folder itself, or else a free one beside it or, failing that, inside it."""
    if not _holds_converged(folder):
        return folder
    whole = folder if folder.name not in ("", "..") else folder.resolve()
    for parent, name in ((whole.parent, f"{whole.name}-unfinished"), (whole, "unfinished")):
        for count in range(1, _MOST_TRIES):
            place = parent / (name if count == 1 else f"{name}-{count}")
            with suppress(InputError):
                check(place)
                if not _holds_converged(place):
                    return place
    raise InputError(
        f"The run was interrupted, {folder} holds a converged result, and no folder beside it "
        "can be written. Use another --out."
    )


def _holds_converged(folder: Path) -> bool:
    file = folder / manifest.SUMMARY
    return file.is_file() and bool(manifest.read_summary(file)[0].get("converged"))
