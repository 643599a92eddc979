"""Covariance estimators for skfolio's optimisers."""

from typing import Any, Self

import numpy as np
from sklearn.base import clone
from sklearn.utils import get_tags
from sklearn.utils.validation import validate_data

from ..estimators.fixed_alpha import MTP2Covariance as _Estimator
from ..estimators.learned import MTP2LearnedCovariance as _Learned

try:
    from skfolio.moments import BaseCovariance
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "mtp2.integrations.skfolio needs skfolio. Install mtp2 with the extra 'skfolio'.",
        name="skfolio",
    ) from error

__all__ = ["MTP2Covariance", "MTP2LearnedCovariance"]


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

    _default: Any = _Estimator

    def __init__(self, estimator: Any = None) -> None:
        super().__init__(nearest=False)  # the estimate is positive definite as it is
        self.estimator = estimator

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None, **fit_params: Any) -> Self:
        """Fit to the returns `X`, dates by assets, passing `fit_params` on to the estimator.

        `sample_weight` has a weight for each row, and `y` is ignored.
        """
        model = self._default() if self.estimator is None else clone(self.estimator)
        self.estimator_ = model.fit(X, sample_weight=sample_weight, **fit_params)
        validate_data(self, X, skip_check_array=True)
        self.location_, self.precision_ = model.location_, model.precision_
        # To skfolio an asset with no data is NaN. A variance of 0 would draw all the weight.
        is_known = model.covariance_.diagonal() > 0
        self._set_covariance(np.where(is_known & is_known[:, None], model.covariance_, np.nan))
        return self

    def __sklearn_tags__(self) -> Any:
        tags, model = super().__sklearn_tags__(), self.estimator or self._default()
        tags.input_tags.allow_nan = get_tags(model).input_tags.allow_nan
        return tags


class MTP2LearnedCovariance(MTP2Covariance):
    """The same on `mtp2.learn`. Returns may have gaps; an asset with none at all gets NaN.

    Parameters
    ----------
    estimator : mtp2.MTP2LearnedCovariance, optional
        The model to fit, where its defaults do not suit.
    """

    _default = _Learned
