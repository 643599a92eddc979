"""Fill a failed sensor from the others, and find one that has begun to drift."""

import numpy as np
import pandas as pd

import mtp2

noise = mtp2.datasets.make_grid(36, 1200, random_state=0)[0]
weather = 3 * np.random.default_rng(0).standard_normal((1200, 1))
kelvin = pd.DataFrame(283 + weather + noise / 2).add_prefix("station ")
graph, truth = mtp2.learn(kelvin[:1000]), kelvin[1000:]

later = truth.assign(**{"station 7": np.nan})
later["station 20"] += np.linspace(0, 2, len(later))

filled, std = graph.impute(later, return_std=True)
errors = (filled - truth)["station 7"]
print(f"station 7 is filled to within {errors.std():.2f} K; it varies by {graph.std[7]:.2f} K")
print(f"{(errors.abs() < 1.96 * std['station 7']).mean():.0%} of the 95% intervals hold")
print(f"{graph.residuals(later[-50:]).mean().abs().idxmax()} strays furthest from the others")
