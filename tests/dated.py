"""The same working days, in each type that an index or a column may have."""

from datetime import datetime

import pandas as pd
import pyarrow as pa

DAYS = pd.bdate_range("2020-01-01", "2020-06-30")
MORNINGS = (DAYS + pd.Timedelta(hours=8)).tz_localize("Australia/Sydney")
INDEXES = {
    "arrow times": pd.Index(DAYS, dtype="timestamp[us][pyarrow]"),
    "arrow times in a zone": pd.Index(
        MORNINGS, dtype="timestamp[us, tz=Australia/Sydney][pyarrow]"
    ),
    "arrow days": pd.Index(DAYS.date, dtype="date32[pyarrow]"),
    "arrow text": pd.Index(DAYS.strftime("%Y-%m-%d"), dtype=pd.ArrowDtype(pa.string())),
    "python days": pd.Index(DAYS.date),
    "python times": pd.Index([datetime.fromisoformat(str(time)) for time in MORNINGS], object),
    "text with offsets": MORNINGS.astype(str),
    "text, month first": DAYS.strftime("%m/%d/%Y"),
    "categories": pd.CategoricalIndex(DAYS),
    "periods": DAYS.to_period("D"),
    "a level": pd.MultiIndex.from_product([["OAK"], DAYS]),
}
