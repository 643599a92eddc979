"""The model of a graph's rows, in a compact form that is made dense only on request."""

from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from scipy import sparse

#: Variables up to which a model of rows may be dense. Its arrays then take 18 MB each.
DENSE_UP_TO = 1500

Model = TypeVar("Model", bound=tuple[Any, ...])


class Margins(NamedTuple):
    """What leads from a covariance to whole rows. Its variables are the graph's nodes, and after
    them the given columns that are numbers."""

    columns: np.ndarray  # each variable's place in the table
    mean: np.ndarray
    given_std: np.ndarray
    explained: np.ndarray  # loadings of what is held fixed, on the modelled and given variables
    kinds: np.ndarray  # 0 as given, 1 differenced, 2 differenced in logarithms
    last: np.ndarray  # the last known value of each
    codes: np.ndarray  # a variable and a value that stands for missing in it, in each row
    probabilities: np.ndarray
    quantiles: np.ndarray  # of each variable, at those
    is_stepped: np.ndarray  # whether a variable takes only the values that were seen
    tails: np.ndarray  # the parameters of `prediction.student.Student`
    certificate: np.ndarray  # the KKT residual and the gap of the solve behind the covariance

    @staticmethod
    def gaussian(mean: np.ndarray, n_modelled: int, tails: np.ndarray) -> "Margins":
        none, zeros = np.empty(0), np.zeros(len(mean), int)
        parts = np.empty((n_modelled, 0)), zeros, mean, np.empty((0, 2)), none, none, none
        return Margins(np.arange(len(mean)), mean, none, *parts, tails, none)

    def at(self, shares: np.ndarray) -> np.ndarray:
        """The quantile of each cell, a variable a column."""
        places = np.interp(shares, self.probabilities, np.arange(len(self.probabilities)))
        places = np.where(self.is_stepped, places.round(), places)
        below = np.minimum(places.astype(int), len(self.probabilities) - 2)
        low, high = (np.take_along_axis(self.quantiles.T, below + k, axis=0) for k in (0, 1))
        return np.where(places - below == 1, high, low + (places - below) * (high - low))


class Effects(NamedTuple):
    """The slopes of a vector autoregression, `own + left @ right`. A row is a target, and the
    columns are the sources at lag 1, then at lag 2, and so on."""

    own: sparse.csr_array
    left: np.ndarray
    right: np.ndarray

    def times(self, past: np.ndarray) -> np.ndarray:
        """What these rows predict, which are stacked by lag."""
        return self.own @ past + self.left @ (self.right @ past)

    def by_lag(self) -> list[Any]:
        """Dense matrices, unless they are large."""
        size, width = self.own.shape
        whole = self.own.tocsc() if size > DENSE_UP_TO else self.own + self.left @ self.right
        return [whole[:, start : start + size] for start in range(0, width, size)]


class Dynamics(NamedTuple):
    """How rows follow each other. The effects are those of the modelled and then the given
    variables, standardised, and with levels as their changes."""

    effects: Effects
    early: np.ndarray  # what the shock of a row with 1, 2, ... rows before it is worth, up to 1
    shocks: "CovarianceModel"  # of what the past leaves
    levels: "CovarianceModel | None"  # of the rows with their levels, if the graph has changes

    def resolved(self) -> "Dynamics":
        return self

    def arrays(self) -> dict[str, Any]:
        own, left, right = self.effects
        found = _named(
            "effects_", entries_of(own) | {"left": left, "right": right, "early": self.early}
        )
        found |= _named("shocks_", self.shocks.all_arrays())
        return found | (_named("levels_", self.levels.all_arrays()) if self.levels else {})

    @staticmethod
    def of_arrays(arrays: Any) -> "Dynamics | None":
        if not (own := _under("effects_", arrays)):
            return None
        shape = len(own["left"]), own["right"].shape[1]
        effects = Effects(matrix_of(own, shape), own["left"], own["right"])
        shocks, levels = (_model(_under(prefix, arrays)) for prefix in ("shocks_", "levels_"))
        assert shocks
        return Dynamics(effects, own["early"], shocks, levels)


class CovarianceModel(NamedTuple):
    """inv(precision) + loadings loadings' + diag(own), on the variables that were modelled.

    Variable i of the graph is `scale[i]` times the modelled variable `source[i]`. `limits` are
    those of `prediction.limits`. Folders of version 0.2.2 have a `companion` in place of
    `dynamics`: the model of the changes where this one has levels, and the other way round.
    """

    precision: sparse.csr_array
    loadings: np.ndarray
    own: np.ndarray
    source: np.ndarray
    scale: np.ndarray
    margins: Margins | None = None
    limits: np.ndarray | None = None
    dynamics: "Dynamics | Deferred[Dynamics] | None" = None
    companion: "CovarianceModel | None" = None

    def resolved(self) -> "CovarianceModel":
        return self

    def dense(self, laplacian: bool, include_given: bool = False) -> np.ndarray:
        """`laplacian` only tells how to invert a precision that has no margins."""
        matrix = inverse(self.precision, laplacian and self.margins is None)
        matrix += self.loadings @ self.loadings.T
        if include_given and self.margins is not None:
            explained = self.margins.explained[: len(matrix)]
            matrix += explained @ explained.T
        matrix[np.diag_indices(len(matrix))] += self.own
        if not np.array_equal(self.source, np.arange(len(matrix))):
            matrix = matrix[np.ix_(self.source, self.source)]
        return scaled(matrix, self.scale)

    def arrays(self) -> dict[str, np.ndarray]:
        """All but the precision, by name."""
        found = {name: getattr(self, name) for name in _ARRAYS}
        found |= self.margins._asdict() if self.margins else {}
        found |= {} if self.limits is None else {"limits": self.limits}
        found |= self.dynamics.arrays() if self.dynamics else {}
        return found | (_named("companion_", self.companion.all_arrays()) if self.companion else {})

    def all_arrays(self) -> dict[str, Any]:
        return entries_of(self.precision) | self.arrays()

    @staticmethod
    def of_arrays(precision: sparse.csr_array, arrays: Any) -> "CovarianceModel":
        margins = Margins(*map(arrays.get, Margins._fields)) if "tails" in arrays else None
        loadings, own, source, scale = map(arrays.get, _ARRAYS)
        in_time = Dynamics.of_arrays(arrays), _model(_under("companion_", arrays))
        return CovarianceModel(
            precision, loadings, own, source, scale, margins, arrays.get("limits"), *in_time
        )

    def write(self, file: Path) -> None:
        np.savez(file, **self.all_arrays())

    @staticmethod
    def read(file: Path) -> "CovarianceModel | None":
        with np.load(file) as stored:
            return _model(dict(stored))


_ARRAYS, _ENTRIES = CovarianceModel._fields[1:5], ("data", "indices", "indptr")


def _named(prefix: str, arrays: dict[str, Any]) -> dict[str, Any]:
    return {prefix + name: values for name, values in arrays.items()}


def _under(prefix: str, arrays: Any) -> dict[str, Any]:
    return {name.removeprefix(prefix): arrays[name] for name in arrays if name.startswith(prefix)}


def entries_of(matrix: sparse.csr_array) -> dict[str, Any]:
    return {name: getattr(matrix, name) for name in _ENTRIES}


def matrix_of(arrays: Any, shape: tuple[int, int]) -> sparse.csr_array:
    matrix = sparse.csr_array(tuple(arrays[name] for name in _ENTRIES), shape=shape)
    matrix.check_format(full_check=True)
    return matrix


def _model(arrays: dict[str, Any]) -> CovarianceModel | None:
    if not arrays:
        return None
    return CovarianceModel.of_arrays(matrix_of(arrays, (len(arrays["own"]),) * 2), arrays)


class Deferred(Generic[Model]):
    """A model that is fitted when it is first used. Most graphs are only looked at."""

    def __init__(self, fit: Callable[[], Model]) -> None:
        self._fit = fit

    @cached_property
    def _model(self) -> Model:
        model = self._fit()
        del self._fit  # and with it the rows
        return model

    def resolved(self) -> Model:
        return self._model

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._model, name)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self._model), tuple(self._model)


def inverse(precision: sparse.csr_array, laplacian: bool) -> np.ndarray:
    """Dense. For a Laplacian it is the pseudo-inverse."""
    # Opening a stored graph must not cost the import of the compiler.
    from mtp2.linalg import Symmetric
    from mtp2.linalg.dense import cholesky, invert
    from mtp2.linalg.laplacian import pseudo_inverse
    from mtp2.linalg.memory import require_dense

    X = Symmetric.from_matrix(precision)
    if laplacian:
        return pseudo_inverse(X)
    require_dense(X.pattern.size, 2, "A dense covariance", "Use the sparse precision matrix.")
    matrix = X.to_dense()
    cholesky(matrix)
    return invert(matrix)


def scaled(matrix: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """In place, and exactly symmetric if the matrix is."""
    for row, own in zip(matrix, scale, strict=True):
        row *= own * scale
    return matrix
