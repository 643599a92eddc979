"""What the benchmarks share: clocks, the peak of memory, table rows and the command line."""

import multiprocessing
import sys
import time
import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

#: Tiny sizes and single runs, which show that a benchmark works and measure nothing.
QUICK = "--quick" in sys.argv


def sized(full: Any, quick: Any) -> Any:
    return quick if QUICK else full


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    began = time.perf_counter()
    value = work()
    return time.perf_counter() - began, value


def fastest(work: Callable[[], Any], runs: int) -> float:
    time.sleep(sized(0.25, 0))  # the threads of the work before may still be spinning
    return min(timed(work)[0] for _ in range(sized(runs, 1)))


def in_new_process(work: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def peak_gigabytes() -> float:
    """Of this process. Unlike getrusage it leaves out the parent's, but it needs Linux."""
    status = Path("/proc/self/status")
    if not status.exists():
        return float("nan")
    return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e9


def heading(*titles: str) -> None:
    print()
    row(*titles)
    row(*["---"] * len(titles))


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def run_parts(
    parts: Iterable[Callable[[], None]], on_request: Iterable[Callable[[], None]] = ()
) -> None:
    """Run the parts named on the command line, or all but those that are on request."""
    warnings.simplefilter("ignore")
    usual = {part.__name__: part for part in parts}
    known = usual | {part.__name__: part for part in on_request}
    names = [name for name in sys.argv[1:] if name != "--quick"] or list(usual)
    if not set(names) <= set(known):
        sys.exit(f"Name any of: {', '.join(known)}. Add --quick for tiny sizes.")
    for name in names:
        known[name]()
