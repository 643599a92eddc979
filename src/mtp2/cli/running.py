"""What every command does: check the folder, call the library, save, and say so."""

import argparse
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..errors import InputError
from ..graph import Graph, Graphs, check_folder, save
from ..graph.record import record_of
from ..linalg.frugal import frugal
from . import calls
from .arguments import EXPORTS
from .cluster import on_cluster
from .conclusion import conclusion
from .interrupts import Interrupts
from .spare_folder import folder_for_unfinished
from .startup import compiling_ahead
from .terminal import Terminal

NOT_CONVERGED = 3
_INPUTS = ("file", "participants", "forbid", "allow", "coordinates", "groups", "sides", "weights")


def run(arguments: argparse.Namespace, interrupts: Interrupts) -> int:
    began, terminal = time.perf_counter(), Terminal(arguments.quiet)
    folder = Path(arguments.out)
    report, export = not arguments.no_report, _exports(arguments.export)
    inputs = list(filter(None, (getattr(arguments, name, None) for name in _INPUTS)))

    def check(place: Path) -> None:
        kind = {"tested": call.is_tested, "many": call.checkpoint is not None}
        kind["lagged"] = bool(getattr(arguments, "lags", None))
        kind["subjects"] = any(getattr(arguments, key, None) for key in ("subject", "participants"))
        check_folder(place, report=report, export=export, inputs=inputs, **kind)

    with terminal.listening(), compiling_ahead(), frugal(_is_one_fit(arguments)):
        call = calls.call_for(arguments)
        check(folder)
        with on_cluster(arguments.scheduler), _leaving_nothing_empty(call.checkpoint):
            result: Graph | Graphs = call.compute()
        interrupts.expect_result()
        record_of(result).warnings = terminal.warnings
        converged = record_of(result).converged
        if interrupts.status and not converged:
            folder = folder_for_unfinished(folder, check)
        files = save(result, folder, report=report, export=export)
    if call.checkpoint and converged:
        shutil.rmtree(call.checkpoint, ignore_errors=True)
        with suppress(OSError):  # it stays while another command has work in it
            call.checkpoint.parent.rmdir()
    seconds = time.perf_counter() - began
    for line in conclusion(result, folder, files, seconds, call.truth):
        terminal.say(line)
    if converged or not interrupts.status:
        return 0 if converged else NOT_CONVERGED
    kept = "" if folder == Path(arguments.out) else f", and {arguments.out} is as it was"
    resume = "Run it again to finish" if call.is_tested else f"Resume with --init {folder}"
    terminal.note(f"mtp2: interrupted. The best result so far is in {folder}{kept}. {resume}.")
    return interrupts.status


def _is_one_fit(arguments: argparse.Namespace) -> bool:
    repeats = any(getattr(arguments, name, None) for name in ("bootstrap", "by", "window"))
    return not repeats and getattr(arguments, "criterion", None) in (None, "ebic")


@contextmanager
def _leaving_nothing_empty(checkpoint: Path | None) -> Iterator[None]:
    """After bad input, take away the folders that were made for a checkpoint that holds nothing."""
    made = [p for p in (checkpoint, *checkpoint.parents) if not p.exists()] if checkpoint else []
    try:
        yield
    except InputError:
        with suppress(OSError):
            for place in made:
                place.rmdir()
        raise


def _exports(given: list[list[str]] | None) -> list[str]:
    if given is None:
        return []
    return [kind for part in given for kind in part] or list(EXPORTS)
