import numpy as np
import pytest
from scipy import optimize, stats

from mtp2.gaussian.definite import Dense
from mtp2.graph.prediction.student import Student, completed


@pytest.mark.parametrize(("freedom", "size"), [(3.5, 1), (4, 30), (12, 5), (6, 400)])
def test_the_fitted_law_is_the_maximum_of_the_likelihood(freedom, size):
    Z = stats.multivariate_t(shape=7 * np.eye(size), df=freedom, seed=0).rvs(600).reshape(600, -1).T
    rows = completed(Dense(np.eye(size)), Z, True)

    def loss(logs):
        return (
            -stats.f(size, np.exp(logs[0]), scale=size * np.exp(logs[1]))
            .logpdf(rows.distances)
            .sum()
        )

    best = np.exp(optimize.minimize(loss, np.log([freedom, 7]), method="Nelder-Mead").x)
    law = Student.fitted_to(rows)
    np.testing.assert_allclose([law.freedom, law.spread], best, rtol=0.01)
