"""The methods, by the names that `solver=` and `--solver` take."""

from importlib import import_module
from typing import TYPE_CHECKING

from ..errors import InputError, require_choice

if TYPE_CHECKING:
    from .base import Solver

OWN = ("auto", "fpn", "sweep", "newton")
RIVALS = ("pgd", "apgd", "pqn-lbfgs", "bcd", "optgl", "ggl", "ppa")
SOLVERS = OWN + RIVALS
FOR_EVERY_MODEL = ("auto", "sweep", "newton")


def allows_negative_ties(negative_alpha: object) -> bool:
    is_infinite = isinstance(negative_alpha, float) and negative_alpha == float("inf")
    return negative_alpha is not None and not is_infinite


def require_support(solver: object, model: str, has_negative_ties: bool = False) -> None:
    if has_negative_ties and model == "laplacian":
        raise InputError(
            "A Laplacian cannot have negative ties. Use the model 'mtp2', or leave out the option "
            "that allows them."
        )
    is_plain = model == "mtp2" and not has_negative_ties
    if not is_plain and isinstance(solver, str) and solver not in FOR_EVERY_MODEL:
        what = "the model 'laplacian'" if model == "laplacian" else "negative ties"
        raise InputError(
            f"Solver {solver!r} cannot fit {what}. Use one of: {', '.join(FOR_EVERY_MODEL)}."
        )


def find_solver(name: str) -> "Solver":
    require_choice("solver", name, SOLVERS)
    function = name.replace("-", "_")
    module = import_module(f".{function}" if name in OWN else f".rivals.{function}", __name__)
    return getattr(module, function)
