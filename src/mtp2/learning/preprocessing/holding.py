"""The treatment of given columns and subjects."""

from typing import NamedTuple

import numpy as np

from ...errors import InputError, counted, listing
from ...graph.record import Treatment
from ...samples.rows import FEWEST_ROWS
from . import covariates
from .working import WorkingTable


class HeldFixed(NamedTuple):
    design: covariates.Design
    is_category: np.ndarray  # for each given column
    is_trait: np.ndarray  # and whether it is constant within subjects
    remarks: str


def find_held(table: WorkingTable) -> None:
    """It leaves out the rows with a gap in a given column."""
    if table.subjects is None and not len(table.is_labelled):
        return
    size, before, is_labelled = table.size, len(table.weights), table.is_labelled
    table.keep_rows(~np.isnan(table.values[size:]).any(axis=0))
    given, n = table.values[size:], len(table.weights)
    judged = table.active if table.active.any() else ~table.active
    Z = table.centred(table.scores.Z[:size][judged & (not is_labelled.all())])
    pairs = zip(given, is_labelled, strict=True)
    is_category = np.array([label or covariates.is_category(c, Z) for c, label in pairs], bool)
    is_trait = np.zeros(len(given), bool)
    if table.subjects is not None:
        is_trait = ~covariates.varies_within(given, table.subjects)
    categories = sorted(map(covariates.codes_of, given[is_category]), key=np.max, reverse=True)
    if table.subjects is not None:
        categories.insert(0, covariates.codes_of(table.subjects))
    design = covariates.Design(given[~is_category], categories)
    if design.n_coefficients > n - FEWEST_ROWS - 1:
        raise InputError(
            f"Holding {listing(table.names[size:])} fixed takes {design.n_coefficients:,} "
            f"coefficients, and there are {n:,} rows. Give fewer columns, or one with fewer levels."
        )
    if table.subjects is not None:
        design = covariates.with_own_slopes(design)
    numbered = [table.names[size + k] for k in np.flatnonzero(is_category > is_labelled)]
    remarks = f" Took the values of {listing(numbered)} as categories." if numbered else ""
    if n < before:
        remarks += f" Left out the {counted(before - n, 'row')} with a gap there."
    table.fitted[HeldFixed] = HeldFixed(design, is_category, is_trait, remarks)


def hold_fixed(table: WorkingTable) -> None:
    """Leaves the variables' residuals."""
    if (held := table.fitted.get(HeldFixed)) is None:
        return
    size, may_rank = table.size, table.choices.margins != "off"
    residuals, left = covariates.held_fixed(
        table.values[:size], held.design, table.weights, may_rank
    )
    table.values, table.variance_left = residuals, left
    table.put(slice(0), residuals[:0])
    explained = 1 - float(np.median(left if size else 1.0))
    given = np.array(table.names[size:][: len(held.is_category)], object)
    names, traits = given[~held.is_trait].tolist(), given[held.is_trait].tolist()
    share = f"a median {explained:.0%} of the variance"
    if table.subjects is not None:
        count = int(held.design.categories[0].max()) + 1
        text = f"Removed the means of each of {counted(count, 'subject')}"
        text += "." if names else f": {share}."
        table.treatments.append(Treatment("subject", text, {"subjects": count}))
    if names:
        measurement = {"held": names, "explained": explained, "rows": len(table.weights)}
        how = ""
        if (own := held.design.has_own_slopes) is not None and own.any():
            how = f", with slopes of their own in {own.sum():,} of the {len(own):,} subjects"
            measurement["own_slopes"] = int(own.sum())
        text = f"Held {listing(names)} fixed{how}: {share}.{held.remarks}"
        table.treatments.append(Treatment("given", text, measurement))
    if traits:
        text = (
            f"Did not regress out {listing(traits)}: a column that is constant within subjects is "
            "a trait, which cannot move the graph within them. It is held fixed in the graph "
            f"between subjects, and in the tests of other traits.{held.remarks * (not names)}"
        )
        table.treatments.append(Treatment("given", text, {"traits": traits}))
