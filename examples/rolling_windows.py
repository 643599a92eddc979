"""A graph of stocks for each month, what changed in a year, and each month's most unusual day.

    python examples/rolling_windows.py [PRICES.csv]

Without a file it uses a simulated market, in which two stocks start to move together in 2023.
"""

import sys

import numpy as np
import pandas as pd

import mtp2

if len(sys.argv) > 1:
    returns = mtp2.read_table(sys.argv[1], prices=True)
else:
    days, rng = pd.bdate_range("2022-01-03", "2023-12-31"), np.random.default_rng(0)
    own = mtp2.datasets.make_grid(25, len(days), random_state=0)[0]
    own[days.year == 2023, 24] += own[days.year == 2023, 0]
    market = rng.standard_normal((len(days), 1)) * rng.uniform(0.5, 2, 25)
    returns = pd.DataFrame((own + market) / 200, days).add_prefix("stock ")

graphs = mtp2.learn_each(returns, window="1Y", step="1M")
for day, graph in zip(graphs.labels, graphs, strict=True):
    print(
        f"{day:%Y-%m-%d}  {graph.summary['n_edges']} edges, {graph.summary['n_factors']} factor(s)"
    )
print(graphs.changes().head(10).iloc[:, :6].to_string(index=False))

# A window ends on its label and uses nothing later, so it can judge the month that follows.
for day, next_day, graph in zip(graphs.labels, graphs.labels[1:], graphs, strict=False):
    month = returns.loc[day:next_day].iloc[1:]
    chances = graph.tail_probability(month)
    stock = graph.residuals(month.loc[chances.idxmin()]).abs().idxmax()
    print(f"{chances.idxmin():%Y-%m-%d}  a chance of {chances.min():.3f}, most of all for {stock}")
