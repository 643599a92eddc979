"""The choices that define a run of `learn`. Nothing heavy is imported here."""

import numbers
from dataclasses import dataclass, field, fields, replace
from typing import Any

from ..errors import InputError, described, require_choice, require_count, switch_word
from ..solvers import SOLVERS, require_support
from .options import MODELS

GAP_RULES = ("auto", "drop", "raise")
NEGATIVE_RULES = ("report", "keep", "ignore")


def _switch(treats: str, needs_rows: bool = True) -> dict[str, Any]:
    """An option that is "auto", "on" or "off". The command gets a flag for each, with this help."""
    return {"treats": treats, "needs_rows": needs_rows}


@dataclass(eq=False, repr=False, kw_only=True)
class LearnParameters:
    """Those that the estimators take too. They store them as they are given."""

    fdr: float = field(default=0.05, kw_only=False)
    given: Any = None
    signs: Any = "keep"
    negative: str = "report"
    factors: Any = "auto"
    memory: Any = field(default="auto", metadata=_switch("levels and autocorrelation"))
    volatility: Any = field(default="auto", metadata=_switch("each column's own volatility"))
    margins: Any = field(default="auto", metadata=_switch("skew, outliers and ratings"))
    row_scale: Any = field(default="auto", metadata=_switch("heavy tails and shared volatility"))
    codes: Any = field(default="auto", metadata=_switch("codes for missing, such as -99"))
    filled: Any = field(default="auto", metadata=_switch("held, interpolated or constant fills"))
    missing: str = "auto"
    background: Any = field(default="auto", metadata=_switch("weak ties around the edges", False))
    forbidden: Any = None
    allowed: Any = None
    model: str = "mtp2"
    half_life: Any = None
    strict: bool = False
    solver: str = "auto"
    tol: float = 1e-8
    max_iter: int | None = None
    max_time: float | None = None
    n_jobs: int | None = None
    random_state: Any = 0


@dataclass(kw_only=True)
class Choices(LearnParameters):
    """All the options of `learn`, which documents them: checked, and with switches as words."""

    subject: Any = None
    lags: Any = None
    time: Any = None
    participants: Any = None
    traits: Any = None
    population: Any = field(default="auto", metadata=_switch("subjects as the units", False))
    n_clusters: int | None = None
    sides: Any = None
    groups: Any = None
    bootstrap: int | None = None
    block: int | None = None
    drop_cases: bool = False
    modules: Any = None
    covariance: str | None = None
    n_samples: int | None = None

    def __post_init__(self) -> None:
        if not (isinstance(self.fdr, numbers.Real) and 0 < self.fdr < 1):
            raise InputError(
                f"fdr is {described(self.fdr)}. Use a number between 0 and 1, such as 0.05."
            )
        for name in SWITCHES:
            setattr(self, name, switch_word(name, getattr(self, name)))
        if isinstance(self.signs, str) or not hasattr(self.signs, "__iter__"):
            require_choice("setting of signs", self.signs, ("keep", "auto"))
        else:
            self.signs = list(self.signs)
        self._check_factors()
        self._check_lags()
        require_choice("rule for missing values", self.missing, GAP_RULES)
        require_choice("model", self.model, MODELS)
        require_choice("solver", self.solver, SOLVERS)
        require_choice("rule for negative ties", self.negative, NEGATIVE_RULES)
        require_support(self.solver, self.model, self.negative == "keep")
        if self.n_clusters is not None:
            if self.negative == "keep":
                raise InputError("Clusters need positive edges. Leave negative at 'report'.")
            require_count("n_clusters", self.n_clusters, 1)
            if self.sides is not None:
                raise InputError("n_clusters and sides cannot be combined. Leave one out.")
        self.modules = "auto" if self.modules is True else self.modules or None
        if self.modules is not None and not (
            isinstance(self.modules, str) and self.modules == "auto"
        ):
            require_count("modules", self.modules, 1)
        self._check_bootstrap()
        self._check_matrix()

    @property
    def n_factors(self) -> int | None:
        return None if self.factors == "auto" else int(self.factors)

    @property
    def level_option(self) -> str | None:
        """The option under which a fixed total gets its level back, if it may. That level is a
        factor, but a Laplacian does not see it."""
        if self.sides is not None:
            return None
        return "model" if self.model == "laplacian" else None if self.n_factors == 0 else "factors"

    @property
    def seeks_totals(self) -> bool:
        """An index beside its parts is what sides are for."""
        return self.sides is None

    def forced_on_rows(self) -> list[str]:
        switches = (name for name, about in SWITCHES.items() if about["needs_rows"])
        return [name for name in switches if getattr(self, name) == "on"]

    def without_resampling(self) -> "Choices":
        return replace(self, bootstrap=None, block=None, drop_cases=False)

    def _check_factors(self) -> None:
        if isinstance(self.factors, str) and self.factors in ("auto", "off"):
            self.factors = 0 if self.factors == "off" else "auto"
        elif not (isinstance(self.factors, numbers.Integral) and int(self.factors) >= 0):
            raise InputError(
                f"factors is {described(self.factors)}. Use 'auto', 'off', or a whole number."
            )

    def _check_lags(self) -> None:
        lags = self.lags
        is_count = (
            isinstance(lags, numbers.Integral) and not isinstance(lags, bool) and int(lags) >= 0
        )
        if not (lags is None or is_count or (isinstance(lags, str) and lags == "auto")):
            raise InputError(f"lags is {described(lags)}. Use 'auto', or a whole number such as 1.")
        self.lags = lags or None
        if self.time is True:
            raise InputError("time is True. Name the column of times, or leave it out.")

    def _check_bootstrap(self) -> None:
        if self.bootstrap is not None:
            require_count("bootstrap", self.bootstrap, 2)
        if self.drop_cases and self.bootstrap is None:
            raise InputError("drop_cases needs a number of resamples. Add bootstrap, such as 200.")
        if self.block is not None:
            require_count("block", self.block, 1)
            if self.bootstrap is None:
                raise InputError("block sets the bootstrap's blocks. Add bootstrap, or drop block.")

    def _check_matrix(self) -> None:
        if self.covariance is None:
            if self.n_samples is not None:
                raise InputError(
                    "n_samples belongs to a ready matrix. Leave it out, or also pass "
                    "covariance='precomputed' (command: --matrix)."
                )
            return
        require_choice("covariance", self.covariance, ["precomputed"])
        if self.n_samples is None:
            raise InputError(
                "The tests need the matrix's sample size. Give n_samples (--n-samples)."
            )
        require_count("n_samples", self.n_samples, 3)
        of_rows = "subject", "lags", "time", "participants", "traits", "bootstrap"
        for name in (name for name in of_rows if getattr(self, name) is not None):
            raise InputError(f"{name} needs the samples, not a ready matrix. Leave it out.")
        for name in self.forced_on_rows():
            raise InputError(f"{name} needs the samples, not a ready matrix. Leave it at 'auto'.")


OPTIONS = {option.name: option.default for option in fields(Choices)}
SWITCHES = {option.name: option.metadata for option in fields(Choices) if option.metadata}
