import numpy as np
import pytest
from sklearn.impute import KNNImputer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import estimator_checks as checks

from mtp2 import MTP2Imputer
from mtp2.datasets import make_market

pytestmark = pytest.mark.filterwarnings("ignore::mtp2.DataWarning")
RETURNS = make_market(18, 700, late=0, random_state=0)[0]
HIDDEN = np.random.default_rng(0).random(RETURNS.shape) < 0.15


def test_passes_the_estimator_checks():
    results = checks.check_estimator(MTP2Imputer(), on_skip=None)
    assert sum(result["status"] == "passed" for result in results) > 30


@pytest.mark.filterwarnings("ignore:X (has|does not have valid) feature names")
@pytest.mark.parametrize(
    "check",
    [
        checks.check_set_output_transform_pandas,
        checks.check_transformer_get_feature_names_out_pandas,
        checks.check_dataframe_column_names_consistency,
    ],
)
def test_passes_the_checks_on_names(check):
    check("MTP2Imputer", MTP2Imputer())


def test_a_pipeline_keeps_the_labels_and_fills_better_than_neighbours():
    steps = make_pipeline(StandardScaler(), MTP2Imputer()).set_output(transform="pandas")
    filled, truth = steps.fit_transform(RETURNS.mask(HIDDEN)), steps[0].transform(RETURNS)
    assert filled.index.equals(RETURNS.index)
    assert filled.columns.equals(RETURNS.columns)
    rival = KNNImputer().fit_transform(truth.mask(HIDDEN))
    errors = [(guess - truth).to_numpy()[HIDDEN].std() for guess in (filled, rival)]
    assert errors[0] < 0.95 * errors[1]
