"""What a graph holds about its subjects."""

import numpy as np
import pandas as pd

from ..errors import counted
from ..graph.record import Record, Treatment
from ..linalg import Symmetric
from ..two_stage import Estimates
from .inference.evidence import Evidence
from .inference.influences import influences_on
from .population import Subjects
from .study import Study


def _subjects_of(study: Study) -> Subjects | None:
    return getattr(study.treated.data, "subjects", None)


def units_record(study: Study) -> list[Treatment]:
    if (subjects := _subjects_of(study)) is None:
        return []
    who = counted(len(subjects.numbers), "subject")
    text = f"The units of the tests are the {who}, so an edge is one of their population."
    if not subjects.are_units:
        why = "as asked" if study.choices.population == "off" else "since the subjects are too few"
        text = f"The units of the tests are the rows, {why}. So they speak of these {who} alone."
    measurement = {"subjects": len(subjects.numbers), "are_units": subjects.are_units}
    return [Treatment("population", text, measurement)]


def subject_estimates(
    study: Study, evidence: Evidence, X: Symmetric, lagged: pd.DataFrame | None, record: Record
) -> pd.DataFrame | None:
    """It records who they are. `lagged` are the rows of the lagged tests that passed."""
    if (subjects := _subjects_of(study)) is None:
        return None
    numbers, active = subjects.numbers, study.treated.active
    record.units = "subjects" if subjects.are_units else "rows"
    record.subjects = [study.subjects[k] for k in numbers]
    if study.traits:
        record.traits = {name: [own[k] for k in numbers] for name, own in study.traits.items()}
    pattern, partial = X.pattern, X.partial_correlations()
    observations, model = evidence.search.observations, evidence.model
    influences, variance = influences_on(observations, model, evidence.S.less(model.B), pattern)
    order = np.argsort(-np.abs(partial), kind="stable")
    edges = pd.DataFrame({"i": active[pattern.rows], "j": active[pattern.cols], "lag": 0})
    estimates = influences.estimates(partial, variance).take(order, slice(None))
    parts = [_long(edges.take(order), estimates)]
    if (tests := study.treated.lagged) and lagged is not None:
        assert tests.by_subject
        assert tests.subjects is not None
        own = tests.by_subject.take(lagged.index.to_numpy(), tests.subjects.searchsorted(numbers))
        parts.append(_long(lagged[list(edges)], own))
    return pd.concat(parts, ignore_index=True)


def _long(edges: pd.DataFrame, estimates: Estimates) -> pd.DataFrame:
    count = estimates.values.shape[1]
    table = edges.take(np.repeat(np.arange(len(edges)), count))
    return table.assign(estimate=estimates.values.ravel(), variance=estimates.variances.ravel())
