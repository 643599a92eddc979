"""Rolling minimum-variance portfolios: learn, the MLE, Ledoit-Wolf and the sample covariance.

    python examples/minimum_variance.py [PRICES.csv]

Without a file it uses a simulated market.
"""

import sys
import warnings

import numpy as np
from sklearn.covariance import EmpiricalCovariance, LedoitWolf

import mtp2

WINDOW, HOLDING, DAYS_IN_A_YEAR = 252, 21, 252

if len(sys.argv) > 1:  # only the first estimator accepts gaps, so those days are left out for all
    returns = np.expm1(mtp2.read_table(sys.argv[1], prices=True).dropna().to_numpy())
else:
    returns = mtp2.datasets.make_market(64, 378, late=0, random_state=0)[0].to_numpy()

estimators = {
    "mtp2.learn": mtp2.MTP2LearnedCovariance(),
    "MTP2 MLE": mtp2.MTP2Covariance(),
    "Ledoit-Wolf": LedoitWolf(),
    "Sample": EmpiricalCovariance(),
}
for name, estimator in estimators.items():
    earned = []
    for day in range(WINDOW, len(returns), HOLDING):
        # The MLE would warn of heavy tails and the market factor in every window.
        with warnings.catch_warnings(action="ignore", category=mtp2.DataWarning):
            weights = estimator.fit(returns[day - WINDOW : day]).precision_.sum(axis=1)
        earned.extend(returns[day : day + HOLDING] @ weights / weights.sum())
    print(f"{name:12} {np.std(earned) * np.sqrt(DAYS_IN_A_YEAR):.1%} annual risk out of sample")
