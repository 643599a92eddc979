"""A covariance estimator for skfolio's optimisers."""

from typing import Any, Self

from sklearn.base import clone
from sklearn.utils.validation import validate_data

from ..estimators.fixed_alpha import MTP2Covariance as _Estimator

try:
    from skfolio.moments import BaseCovariance
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "mtp2.integrations.skfolio needs skfolio. Install mtp2 with the extra 'skfolio'.",
        name="skfolio",
    ) from error

__all__ = ["MTP2Covariance"]


class MTP2Covariance(BaseCovariance):
    """Pass it as `EmpiricalPrior(covariance_estimator=MTP2Covariance())`.

    Parameters
    ----------
    estimator : mtp2.MTP2Covariance or mtp2.MTP2CovarianceCV, optional
        The model to fit. The default is the MLE.

    Attributes
    ----------
    covariance_, precision_, location_ : ndarray
    estimator_ : the fitted model, with its graph and certificate
    """

    def __init__(self, estimator: Any = None) -> None:
        super().__init__(nearest=False)  # the estimate is positive definite as it is
        self.estimator = estimator

    def fit(self, X: Any, y: Any = None, **fit_params: Any) -> Self:
        model = _Estimator() if self.estimator is None else clone(self.estimator)
        self.estimator_ = model.fit(X, **fit_params)
        validate_data(self, X, skip_check_array=True)
        self.location_, self.precision_ = model.location_, model.precision_
        self._set_covariance(model.covariance_)
        return self
