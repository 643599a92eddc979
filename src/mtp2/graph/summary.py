"""The keys of a summary, and their types. docs/results.md says what each means."""

from typing import Any, TypedDict


class TreatmentRecord(TypedDict):
    name: str  # of the option that switches it
    text: str
    measurement: dict[str, Any]


class Summary(TypedDict, total=False):
    """Of one graph or of many. Which keys it has depends on how the result was made."""

    format_version: int
    mtp2_version: str
    source: str | None
    reading: dict[str, Any]
    settled: dict[str, Any]
    columns: list[str]
    time: list[str]
    notes: list[str]
    warnings: list[str]
    n_samples: int | None
    n_variables: int
    n_edges: int
    model: str
    modularity: float | None

    # The certificate
    objective: float
    kkt: float
    gap: float
    converged: bool
    status: str
    solver: str
    tol: float
    n_iter: int
    seconds: float

    # From `fit`
    alpha: float
    negative_alpha: float | str
    penalty: str
    criterion: str
    ebic_gamma: float
    forbid_below: float | None
    refit: bool
    correlation: str
    missing: str
    n_allowed_pairs: int

    # From `learn`
    fdr: float
    error_rate: str
    negative: str
    subject: str
    treatments: list[TreatmentRecord]
    pictures: dict[str, dict[str, Any]]
    set_aside: list[str]
    n_factors: int
    n_tested_pairs: int
    n_negative_ties: int
    effective_samples: float
    null_spread: float
    mtp2_p_value: float | None
    detectable_partial_correlation: float
    sides: list[str]
    n_clusters: int | None
    n_connecting_edges: int
    warm_start: bool
    units: str
    subjects: list[Any]
    traits: dict[str, list[Any]]
    associations: list[dict[str, Any]]
    n_modules: int
    module_traits: list[dict[str, Any]]
    lags: int
    n_lagged_edges: int
    n_lagged_tests: int
    lagged_null_spread: float

    # After resampling
    n_bootstrap: int
    resampled: str
    seed: int | None
    block: int
    strength_stability: float
    stability_coefficient: float
    case_dropping: list[dict[str, float]]

    # Of groups or windows
    kind: str
    by: int | str | None
    window: int | str
    step: int | str
    sharing: bool
    skipped: list[dict[str, Any]]
    difference_p_value: float | None
    global_strengths: list[float]
    strength_p_value: float
