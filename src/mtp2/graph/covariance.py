"""The model of a graph's rows, in a compact form that is made dense only on request."""

from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

#: Variables up to which a model of rows may be dense. Its arrays then take 18 MB each.
DENSE_UP_TO = 1500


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


class CovarianceModel(NamedTuple):
    """inv(precision) + loadings loadings' + diag(own), on the variables that were modelled.

    Variable i of the graph is `scale[i]` times the modelled variable `source[i]`. Rows with memory
    have a `companion`: the model of the changes where this one has levels, and the other way round.
    """

    precision: sparse.csr_array
    loadings: np.ndarray
    own: np.ndarray
    source: np.ndarray
    scale: np.ndarray
    margins: Margins | None = None
    companion: "CovarianceModel | Deferred | None" = None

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
        own = {name: getattr(self, name) for name in _ARRAYS}
        other = self.companion.resolved()._with_precision() if self.companion else {}
        own |= {_COMPANION + name: values for name, values in other.items()}
        return own if self.margins is None else own | self.margins._asdict()

    def _with_precision(self) -> dict[str, Any]:
        return {name: getattr(self.precision, name) for name in _ENTRIES} | self.arrays()

    @staticmethod
    def of_arrays(precision: sparse.csr_array, arrays: Any) -> "CovarianceModel":
        margins = (
            Margins(*(arrays[name] for name in Margins._fields)) if "tails" in arrays else None
        )
        loadings, own, source, scale = (arrays[name] for name in _ARRAYS)
        other = {k.removeprefix(_COMPANION): arrays[k] for k in arrays if k.startswith(_COMPANION)}
        companion = _of_all_arrays(other) if other else None
        return CovarianceModel(precision, loadings, own, source, scale, margins, companion)

    def write(self, file: Path) -> None:
        np.savez(file, **self._with_precision())

    @staticmethod
    def read(file: Path) -> "CovarianceModel":
        with np.load(file) as stored:
            return _of_all_arrays(stored)


_ARRAYS, _ENTRIES = CovarianceModel._fields[1:-2], ("data", "indices", "indptr")
_COMPANION = "companion_"


def _of_all_arrays(arrays: Any) -> CovarianceModel:
    data, indices, indptr = (arrays[name] for name in _ENTRIES)
    precision = sparse.csr_array((data, indices, indptr), shape=(len(arrays["own"]),) * 2)
    precision.check_format(full_check=True)
    return CovarianceModel.of_arrays(precision, arrays)


class Deferred:
    """A `CovarianceModel` that is fitted when it is first used. Most graphs are only looked at."""

    def __init__(self, fit: Callable[[], CovarianceModel]) -> None:
        self._fit = fit

    @cached_property
    def _model(self) -> CovarianceModel:
        model = self._fit()
        del self._fit  # and with it the rows
        return model

    def resolved(self) -> CovarianceModel:
        return self._model

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._model, name)

    def __reduce__(self) -> tuple[Any, ...]:
        return CovarianceModel, tuple(self._model)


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
