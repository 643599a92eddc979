"""The choices that define a fit. Nothing heavy is imported here, so the command can list them."""

from dataclasses import dataclass, fields
from typing import Any

from ..errors import InputError, require_choice, require_count, require_number
from ..solvers import SOLVERS, allows_negative_ties, require_support

PENALTIES = ("adaptive", "l1", "scad", "mcp")
CORRELATIONS = ("pearson", "spearman", "kendall")
MISSING = ("raise", "pairwise", "drop")
CRITERIA = ("ebic", "cv", "stars")
MODELS = ("mtp2", "laplacian")
EBIC_GAMMA = 0.2


@dataclass(eq=False, repr=False, kw_only=True)
class FitParameters:
    """The keyword parameters of `MTP2Covariance`, which documents them, as they are given."""

    negative_alpha: Any = None
    allowed: Any = None
    model: str = "mtp2"
    forbid_below: float | None = None
    refit: bool = False
    correlation: str = "pearson"
    missing: str = "raise"
    covariance: str | None = None
    n_samples: int | None = None
    solver: str = "auto"
    tol: float = 1e-8
    max_iter: int | None = None
    max_time: float | None = None
    n_jobs: int | None = None


@dataclass
class FitOptions(FitParameters):
    """All its parameters but alpha, checked."""

    penalty: str = "adaptive"
    forbidden: Any = None

    def __post_init__(self) -> None:
        require_choice("penalty", self.penalty, PENALTIES)
        require_choice("correlation", self.correlation, CORRELATIONS)
        require_choice("rule for missing values", self.missing, MISSING)
        require_choice("solver", self.solver, SOLVERS)
        require_choice("model", self.model, MODELS)
        require_support(self.solver, self.model, allows_negative_ties(self.negative_alpha))
        if self.refit not in (True, False):
            raise InputError(f"refit is {self.refit!r}. Use True or False.")
        if self.forbid_below is not None:
            require_number("forbid_below", self.forbid_below)
        if self.covariance is not None:
            require_choice("covariance", self.covariance, ["precomputed"])
            if self.correlation != "pearson":
                raise InputError(
                    f"{self.correlation.title()} correlations need samples, not a ready matrix. "
                    "Leave the correlation at its default."
                )
        if self.n_samples is not None:
            require_count("n_samples", self.n_samples, 3)
            if self.covariance is None:
                raise InputError(
                    "n_samples belongs to a ready matrix. Leave it out, or also pass "
                    "covariance='precomputed' (command: --matrix)."
                )

    @staticmethod
    def from_keywords(keywords: dict[str, Any]) -> "FitOptions":
        for name in keywords:
            require_choice("parameter", name, [field.name for field in fields(FitOptions)])
        return FitOptions(**keywords)
