"""The methods in the race, by name."""

import functools
import pkgutil

import numpy as np

from mtp2 import InputError
from mtp2.datasets import make_barabasi_albert
from mtp2.problem.reduction import reduce
from mtp2.solvers import RIVALS, SOLVERS
from mtp2.solvers.base import Solver
from mtp2.solvers.driver import Settings, minimise

from .naive import naive_newton

RACED = ("auto", "fpn", *RIVALS)


def find_method(name: str) -> str | Solver:
    """What `Settings` takes as its solver."""
    if name in SOLVERS:
        return name
    if name == "naive":
        return naive_newton
    remedy = f"Use package.module:function, or one of: naive, {', '.join(SOLVERS)}."
    try:
        method = pkgutil.resolve_name(name)
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(f"Cannot load the method {name!r} ({error}). {remedy}") from None
    if not callable(method):
        raise InputError(f"The method {name!r} is not a function. {remedy}")
    return method


@functools.cache
def warm_up(name: str) -> None:
    """Compile or load a method's kernels, for a dense factor and for a sparse one."""
    if name == "auto":
        warm_up("sweep")
        warm_up("newton")
    samples, precision = make_barabasi_albert(200, degree=2, random_state=0)
    S = np.corrcoef(samples, rowvar=False)
    for matrix, forbidden in ((S[:30, :30], None), (S, precision.toarray() == 0)):
        target, _ = reduce(matrix, 0.0, forbidden, None)
        minimise(target, Settings(find_method(name), max_iter=3))
