"""The tables about a graph's subjects that a folder and a report hold."""

import warnings

import pandas as pd

from mtp2.errors import DataWarning
from mtp2.graph.model import Graph, between_of
from mtp2.graph.record import record_of


def association_table(graph: Graph) -> pd.DataFrame | None:
    """Of the traits that `learn` tested, below each other. Their warnings were given then."""
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        tables = {
            record["trait"]: graph.associations(record["trait"], record["given"])
            for record in record_of(graph).associations
        }
    if not tables:
        return None
    for table in tables.values():
        table.attrs = {}
    return pd.concat(tables, names=["trait"]).reset_index(level=0).reset_index(drop=True)


def subject_tables(graph: Graph) -> dict[str, pd.DataFrame]:
    """By the stems of their files."""
    if graph.subject_estimates is None:
        return {}
    between = between_of(graph)
    tables = {
        "by_subject": graph.by_subject(),
        "lagged_by_subject": None if graph.lagged_tests is None else graph.by_subject(lagged=True),
        "between": None if between is None else between.to_frame(),
        "associations": association_table(graph),
    }
    return {stem: table for stem, table in tables.items() if table is not None}
