import numpy as np
import pandas as pd
import pytest

import mtp2
from mtp2.tables.text import delimited


@pytest.mark.parametrize("dated", [False, True])
@pytest.mark.parametrize(
    "dialect", [{}, {"sep": ";", "decimal": ","}, {"sep": "\t", "na_rep": "NA"}]
)
def test_both_parsers_read_the_same_table(tmp_path, monkeypatch, dialect, dated):
    values = np.random.default_rng(0).normal(size=(60, 4)).round(5)
    values[3, 1] = np.nan
    table = pd.DataFrame(values, pd.date_range("2020-01-01", periods=60), list("abcd"))
    table.to_csv(tmp_path / "data.csv", index=dated, **dialect)
    by_pandas = mtp2.read_table(tmp_path / "data.csv")
    monkeypatch.setattr(delimited, "LARGE", 0)
    monkeypatch.setattr(delimited, "_parse", None)
    pd.testing.assert_frame_equal(mtp2.read_table(tmp_path / "data.csv"), by_pandas)
    np.testing.assert_array_equal(by_pandas, values)
