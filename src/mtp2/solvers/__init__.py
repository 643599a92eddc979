"""The methods, by the names that `solver=` and `--solver` take."""

from importlib import import_module
from typing import TYPE_CHECKING

from ..errors import InputError, require_choice

if TYPE_CHECKING:
    from .base import Solver

OWN = ("auto", "fpn", "sweep", "newton")
RIVALS = ("pgd", "apgd", "pqn-lbfgs", "bcd", "optgl", "ggl", "ppa")
SOLVERS = OWN + RIVALS
FOR_LAPLACIANS = ("auto", "sweep", "newton")


def require_support(solver: object, model: str) -> None:
    if model == "laplacian" and isinstance(solver, str) and solver not in FOR_LAPLACIANS:
        raise InputError(
            f"Solver {solver!r} cannot fit the model 'laplacian'. "
            f"Use one of: {', '.join(FOR_LAPLACIANS)}."
        )


def find_solver(name: str) -> "Solver":
    require_choice("solver", name, SOLVERS)
    function = name.replace("-", "_")
    module = import_module(f".{function}" if name in OWN else f".rivals.{function}", __name__)
    return getattr(module, function)
