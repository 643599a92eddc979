"""Independent answers and seeded problems, in plain NumPy and CVXPY."""

import warnings

import numpy as np


def correlation(samples):
    S = np.atleast_2d(np.corrcoef(samples, rowvar=False))
    S = (S + S.T) / 2
    np.fill_diagonal(S, 1.0)
    return S


def factor_samples(p, n, seed=0, strength=0.7):
    """Positively dependent columns: a few shared factors and noise."""
    rng = np.random.default_rng(seed)
    loadings = rng.random((4, p)) * (rng.random((4, p)) < 0.6)
    return strength * rng.standard_normal((n, 4)) @ loadings + rng.standard_normal((n, p)) / 2


def random_problem(p, seed):
    """S, a penalty matrix and a forbidden mask."""
    rng = np.random.default_rng(seed)
    S = correlation(factor_samples(p, 3 * p, seed))
    penalty = np.triu(rng.random((p, p)) * 0.2 * (rng.random((p, p)) < 0.5), 1)
    forbidden = np.triu(rng.random((p, p)) < 0.2, 1)
    return S, penalty + penalty.T, forbidden | forbidden.T


def m_matrix(p, density, seed=0):
    rng = np.random.default_rng(seed)
    weights = np.triu(rng.random((p, p)) * (rng.random((p, p)) < density), 1)
    weights += weights.T
    return np.diag(weights.sum(axis=1) + rng.uniform(0.05, 0.5, p)) - weights


def dense(X):
    X = getattr(X, "precision", X)
    return X.toarray() if hasattr(X, "toarray") else X


def objective(X, T):
    X = dense(X)
    return (X * T).sum() - np.linalg.slogdet(X)[1]


def kkt(X, T, forbidden=None):
    X = dense(X)
    assert (X == X.T).all()
    assert (X > 0).sum() == len(X)
    assert np.linalg.eigvalsh(X)[0] > 0
    gradient = T - np.linalg.inv(X)
    violation = np.where(X != 0, np.abs(gradient), gradient)
    if forbidden is not None:
        assert not X[forbidden].any()
        violation[forbidden] = 0
    return violation.max()


def cvxpy_solution(T, forbidden):
    import cvxpy

    p = len(T)
    X = cvxpy.Variable((p, p), symmetric=True)
    rules = [cvxpy.multiply(1 - np.eye(p), X) <= 0, cvxpy.multiply(forbidden * 1.0, X) == 0]
    problem = cvxpy.Problem(cvxpy.Minimize(cvxpy.trace(X @ T) - cvxpy.log_det(X)), rules)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        problem.solve(solver="CLARABEL")
    return X.value, problem.value


def f_score(X, truth):
    found, true = (np.triu(dense(M), 1) != 0 for M in (X, truth))
    return 2 * (found & true).sum() / (found.sum() + true.sum())


def signed_kkt(X, S, alpha, nu):
    """Of the problem with negative ties. An infinite penalty rules that sign out."""
    X, off = dense(X), 1 - np.eye(len(S))
    lower, upper = S - np.where(off, alpha, 0), S + np.where(off, nu, 0)
    assert np.linalg.eigvalsh(X)[0] > 0
    W = np.linalg.inv(X)
    wanted = np.where(X < 0, lower, np.where(X > 0, upper, np.clip(W, lower, upper)))
    return np.abs(W - wanted).max()


def cvxpy_signed_optimum(S, alpha, nu):
    """Through the dual, which the solvers' primal objective has to meet."""
    import cvxpy

    W, off = cvxpy.Variable(S.shape, symmetric=True), 1 - np.eye(len(S))
    lower, upper = (S + sign * np.minimum(price, 9) * off for sign, price in ((-1, alpha), (1, nu)))
    problem = cvxpy.Problem(cvxpy.Maximize(cvxpy.log_det(W)), [lower <= W, upper >= W])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        problem.solve(solver="CLARABEL")
    return len(S) + problem.value
