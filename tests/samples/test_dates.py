import numpy as np
import pandas as pd
import pytest
from dated import DAYS, INDEXES
from numpy.testing import assert_allclose, assert_array_equal

import mtp2
from mtp2.samples.objects import numbers_of, oldest_first

X = np.random.default_rng(0).normal(size=(len(DAYS), 4)) @ (np.eye(4) + 0.3)
PLACES = [(kind, "index") for kind in INDEXES]
PLACES += [(kind, "column") for kind in INDEXES if kind != "a level"]


def newest_first(kind, place):
    table = pd.DataFrame(X, INDEXES[kind], list("abcd"))[::-1]
    return table if place == "index" else table.reset_index(names="when")


@pytest.mark.parametrize(("kind", "place"), PLACES)
def test_every_kind_of_date_orders_the_rows_and_keeps_its_day(kind, place):
    numbers, _ = oldest_first(numbers_of(newest_first(kind, place)), np.ones(len(X)))
    assert_array_equal(numbers.values, X)
    assert list(numbers.dates.strftime("%Y-%m-%d")) == list(DAYS.strftime("%Y-%m-%d"))


@pytest.mark.parametrize("kind", ["arrow days", "text with offsets", "a level"])
@pytest.mark.parametrize(
    ("half_life", "ages"),
    [(np.timedelta64(30, "D"), (DAYS[-1] - DAYS).days / 30), (30, np.arange(len(X))[::-1] / 30)],
)
def test_a_half_life_counts_from_the_newest_date(kind, half_life, ages):
    faded = mtp2.fit(newest_first(kind, "index"), alpha=0, half_life=half_life)
    weighted = mtp2.fit(X, alpha=0, sample_weight=0.5 ** np.asarray(ages))
    assert_allclose(faded.precision.toarray(), weighted.precision.toarray(), atol=1e-7)


@pytest.mark.parametrize(
    "labels", [["2020-01-02", "blank", "2020-01-01"], ["03/02/2020", "04/01/2020", "05/01/2020"]]
)
def test_text_that_is_not_surely_dates_only_labels_the_rows(labels):
    assert numbers_of(pd.DataFrame(X[:3], labels)).dates is None


def test_numbered_categories_are_noted():
    table = pd.DataFrame({"a": X[:3, 0], "site": pd.Categorical([1, 4, 2])})
    assert numbers_of(table).notes == ["Used the categories of 'site' as numbers."]
