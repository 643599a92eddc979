"""A centred Gaussian given some of its cells: with a dense precision, or sparse less low rank."""

from typing import Any, NamedTuple, Protocol

import numpy as np
import scipy.sparse as sp
from scipy import linalg
from scipy.sparse.linalg import splu

from mtp2.linalg import Plan, Symmetric

# In flops of a matrix product: setting up a sparse factor of a row's gaps, and a pass over a cell.
_SPARSE_OVERHEAD, _FLOPS_A_CELL = 3e7, 100


class Conditional(NamedTuple):
    """Of rows that lack the same cells. The last two are only there if `in_full`."""

    means: np.ndarray  # of the gaps, a column for each row
    log_det: float  # of the gaps' precision
    variances: np.ndarray | None = None  # of the gaps
    lost: np.ndarray | None = None  # what the gaps take from each diagonal entry of the precision


class Gaussian(Protocol):
    diagonal: np.ndarray  # of the precision

    def times(self, Z: np.ndarray) -> np.ndarray:
        """The precision times columns."""

    def log_det(self) -> float: ...

    def given_the_rest(self, gaps: np.ndarray, pull: np.ndarray, in_full: bool) -> Conditional:
        """`pull` is the precision times the rows with their gaps at zero, on those gaps."""

    def draws(self, n: int, rng: np.random.Generator) -> np.ndarray: ...

    def variances(self) -> np.ndarray: ...

    def squares(self, columns: Any) -> np.ndarray:
        """Each column's product with itself under the precision."""

    def root(self) -> Any:
        """R with R R' the covariance or, where that is too large, its diagonal."""


def _conditional(
    ties: np.ndarray, gaps: np.ndarray, pull: np.ndarray, in_full: bool
) -> Conditional:
    """`ties` are the gaps' rows of the precision."""
    own = ties[:, gaps]
    found = Conditional(-np.linalg.solve(own, pull), float(np.linalg.slogdet(own)[1]))
    if not in_full:
        return found
    inverse = np.linalg.inv(own)
    return found._replace(variances=inverse.diagonal(), lost=(ties * (inverse @ ties)).sum(0))


class Dense:
    def __init__(self, covariance: np.ndarray) -> None:
        self._root = linalg.cholesky(covariance, lower=True)
        self._K = linalg.cho_solve((self._root, True), np.eye(len(covariance)))
        self.diagonal = self._K.diagonal()

    def times(self, Z: np.ndarray) -> np.ndarray:
        return self._K @ Z

    def log_det(self) -> float:
        return -2 * float(np.log(self._root.diagonal()).sum())

    def given_the_rest(self, gaps: np.ndarray, pull: np.ndarray, in_full: bool) -> Conditional:
        return _conditional(self._K[gaps], gaps, pull, in_full)

    def draws(self, n: int, rng: np.random.Generator) -> np.ndarray:
        return self._root @ rng.standard_normal((len(self._root), n))

    def variances(self) -> np.ndarray:
        return np.square(self._root).sum(axis=1)

    def squares(self, columns: Any) -> np.ndarray:
        return np.asarray((columns * (self._K @ columns)).sum(axis=0))

    def root(self) -> Any:
        return self._root


class Sparse:
    """The covariance is inv(X) + L L', so the precision is X - H H'. No p x p array is formed."""

    def __init__(self, X: sp.csr_array, loadings: np.ndarray) -> None:
        self._X, self._L, pulled = X, loadings, X @ loadings
        self._lift = np.linalg.cholesky(np.eye(loadings.shape[1]) + loadings.T @ pulled)
        self.H = pulled @ np.linalg.inv(self._lift).T
        self.diagonal = X.diagonal() - np.square(self.H).sum(axis=1)

    def times(self, Z: np.ndarray) -> np.ndarray:
        product = self._X @ Z
        if self.H.size:
            product -= np.dot(self.H, self.H.T @ Z)  # `@` is slow with a single factor
        return product

    def log_det(self, X: Symmetric | None = None) -> float:
        """`X` saves a conversion, for a caller that has it on its pattern."""
        X = Symmetric.from_matrix(self._X) if X is None else X
        lift = 2 * float(np.log(self._lift.diagonal()).sum())
        return Plan(X.pattern).factor().factorise(X.values) - lift

    def given_the_rest(self, gaps: np.ndarray, pull: np.ndarray, in_full: bool) -> Conditional:
        ties, H = self._X[gaps], self.H[gaps]
        if len(gaps) * len(self.H) * (len(gaps) + _FLOPS_A_CELL) < _SPARSE_OVERHEAD:
            return _conditional(ties.toarray() - H @ self.H.T, gaps, pull, in_full)
        own = Symmetric.from_matrix(ties[:, gaps])
        # What the gaps take from a known cell rests on the inverse at each two of its gaps.
        reach = Symmetric.from_matrix(abs(ties) @ abs(ties).T) if in_full else own
        factor = Plan(reach.pattern).factor()
        log_det = factor.factorise(own.on(reach.pattern))
        solved = np.transpose([factor.solve(np.ascontiguousarray(b)) for b in np.c_[H, pull].T])
        P, plain = np.hsplit(solved, [H.shape[1]])
        room = np.linalg.cholesky(np.eye(H.shape[1]) - H.T @ P)
        U = P @ np.linalg.inv(room).T  # the gaps' covariance is inv(own) + U U'
        log_det += 2 * float(np.log(room.diagonal()).sum())
        found = Conditional(-plain - U @ (U.T @ pull), log_det)
        if not in_full:
            return found
        inverse = Symmetric(reach.pattern, factor.inverse())
        lost = (ties * (inverse.to_sparse() @ ties)).sum(axis=0)
        lost += (self.H * (self.H @ (H.T @ P) - 2 * (ties.T @ P))).sum(axis=1)
        lost += np.square(ties.T @ U - self.H @ (H.T @ U)).sum(axis=1)
        return found._replace(variances=inverse.diagonal + np.square(U).sum(axis=1), lost=lost)

    def draws(self, n: int, rng: np.random.Generator) -> np.ndarray:
        options = {"SymmetricMode": True}
        lu = splu(self._X.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options=options)
        noise = np.sqrt(lu.U.diagonal())[:, None] * rng.standard_normal((len(self._L), n))
        factors = rng.standard_normal((self._L.shape[1], n))
        return lu.solve((lu.L @ noise)[lu.perm_r]) + self._L @ factors

    def variances(self) -> np.ndarray:
        X = Symmetric.from_matrix(self._X)
        factor = Plan(X.pattern).factor()
        factor.factorise(X.values)
        return factor.inverse()[: len(self._L)] + np.square(self._L).sum(axis=1)

    def squares(self, columns: Any) -> np.ndarray:
        lifted = np.square(columns.T @ self.H).sum(axis=1)
        return np.asarray((columns * (self._X @ columns)).sum(axis=0)) - lifted

    def root(self) -> Any:
        return sp.diags_array(np.sqrt(self.variances()), format="csc")

    def parts(self) -> tuple[sp.csr_array, np.ndarray]:
        return self._X, self._L
