"""A learned graph with its names, certificate and the evidence behind it."""

from __future__ import annotations

from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import sparse

from mtp2.errors import InputError, require_choice, warn
from mtp2.graph.columns import (
    PAIR_COLUMNS,
    edge_values,
    flips_of,
    laplacian_covariance,
    node_values,
)
from mtp2.graph.covariance import inverse, scaled
from mtp2.graph.edges import edges_of, named_ends
from mtp2.graph.extras import require_extra
from mtp2.graph.fields import GraphFields
from mtp2.graph.lagged import LAGGED_VALUES
from mtp2.graph.methods import methods_of
from mtp2.graph.record import record_of
from mtp2.partition import Partition

if TYPE_CHECKING:
    import networkx
    import pygsp

    from mtp2.graph.modules import GraphModules
    from mtp2.graph.prediction.predictor import Predictor
    from mtp2.graph.subjects import SubjectEdges


class Graph(GraphFields):
    """A graph of positive dependence, as `mtp2 fit` writes it and `mtp2.load` reads it.

    Attributes
    ----------
    names : list of str
        The variables, in the order of the matrix.
    precision : scipy.sparse.csr_array
        The matrix X, on the correlation scale. Each entry off its diagonal is an edge. It is an
        M-matrix unless negative ties were asked for: those are its positive entries.
    mean, std : ndarray
        Each variable's mean and standard deviation, NaN when unknown.
    summary : dict
        The settings, certificate and warnings, as JSON values.
    groups : list of (str or None), optional
        Each variable's group, such as a stock's sector.
    history : DataFrame, optional
        The solver's progress: `iteration`, `seconds`, `objective`, `kkt`.
    path : DataFrame, optional
        The alphas tried: `alpha`, `n_edges` and, where there is one, `score`.
    bootstrap : DataFrame, optional
        For node positions `i` < `j`: `frequency` and, from `fit`, `weight_low`, `weight_high`.
    edge_tests : DataFrame, optional
        From `learn`, for each edge `i` < `j`: `q_value`, the intervals, `n_rows` and
        `swap_probability`.
    node_details : DataFrame, optional
        From `learn`, for each variable: `sign`, and its loadings `factor_1`, `factor_2`, ...
    covariance_model : optional
        What `covariance` and `impute` build on, where that is more than the inverse of `precision`.
    pair_tests : DataFrame, optional
        From `learn`, the rows of `pairs`, with the node positions `i` < `j` in place of names.
    lagged_tests : DataFrame, optional
        The rows of `lagged`, with the positions `i` of the source and `j` of the target.
    subject_estimates : DataFrame, optional
        For each edge `i`, `j` at a `lag`, which is 0 for the same moment, and each of
        `summary["subjects"]` in turn: that subject's own `estimate`, and its sampling `variance`.
    between_graph : optional
        What `between` returns, or a function that learns it.
    correlation_roots : optional
        What `modules` builds on: a row for each variable, whose products are the correlations of
        the treated data. Or a function that makes them.
    row_scores : DataFrame, optional
        From `learn(modules=...)`: the label in `row`, and the `module_scores` of the learned rows.
    resamples : DataFrame, optional
        From the bootstrap of `learn`, the edges `i` < `j` of each `resample`, and their
        `partial_correlation`.
    """

    def __repr__(self) -> str:
        summary = record_of(self)
        lagged = f", {summary.n_lagged_edges:,} lagged" * bool(summary.lags)
        return (
            f"<Graph: {len(self.names):,} nodes, {len(edges_of(self.precision).i):,} edges{lagged}>"
        )

    def to_frame(self) -> pd.DataFrame:
        """The edges, strongest partial correlation first.

        The columns are `source`, `target`, `weight` (-X_ij) and `partial_correlation`; after
        a bootstrap also `frequency`, `weight_low` and `weight_high`. `learn` adds `q_value`, 95%
        intervals from `weight_low` to `weight_high` and from `partial_correlation_low` to
        `partial_correlation_high`; `n_rows`, the rows with both ends; and `swap_probability`, the
        chance that a rival pair is the edge in its place. With clusters, `only_connects` marks the
        edges that passed no test. If variables were flipped, `source_flipped` and `target_flipped`
        say which, and `partial_correlation_as_given` has the sign of the columns as they were.
        """
        edges = edges_of(self.precision)
        return pd.DataFrame(named_ends(self.names, edges.i, edges.j) | edge_values(self, edges))

    def pairs(self) -> pd.DataFrame:
        """The pairs that were weighed, the likeliest edge first, whatever its sign.

        The columns are `source`, `target`, `partial_correlation`, `q_value` and `is_edge`, and as
        in `to_frame` those on rivals and flips. The pairs that pass at `fdr` come first, by their
        q-values, which do not depend on it. Up to 100 variables all pairs are listed.
        A graph that has no such record, as from `fit`, gives its edges.
        """
        if (tests := self.pair_tests) is None:
            edges = self.to_frame().reindex(columns=["source", "target", *PAIR_COLUMNS])
            return edges.assign(is_edge=True).sort_values(
                "q_value", kind="stable", ignore_index=True
            )
        ends = named_ends(self.names, tests["i"], tests["j"])
        values = {column: tests[column].to_numpy(kind) for column, kind in PAIR_COLUMNS.items()}
        if "swap_probability" in tests:
            values["swap_probability"] = tests["swap_probability"].to_numpy(float)
        return pd.DataFrame(ends | values | flips_of(self, tests["i"], tests["j"], values))

    def lagged(self) -> pd.DataFrame:
        """The directed edges of `learn(lags=...)`, largest coefficient first, with own lags.

        The `source`, `lag` steps earlier, predicts the `target`. `coefficient` is its slope on
        standardised variables with the signs that they were given in, and `coefficient_low` to
        `coefficient_high` a 95% interval. The last column is `q_value`.
        """
        if (tests := self.lagged_tests) is None:
            raise InputError(
                "This graph has no lagged edges. Learn it with lags='auto' or a number (command: "
                "--lags)."
            )
        ends = named_ends(self.names, tests["i"], tests["j"])
        values = {column: tests[column].to_numpy(float) for column in LAGGED_VALUES}
        return pd.DataFrame(ends | {"lag": tests["lag"].to_numpy(int)} | values)

    def by_subject(self, lagged: bool = False) -> pd.DataFrame:
        """Every edge for every subject, shrunk toward the population as far as its rows are few.

        The columns are `subject`, `source`, `target`, `partial_correlation` and its `std`. If
        `lagged`, they are the lagged edges, with `lag` and `coefficient`.
        """
        return self._subject_edges(lagged).by_subject()

    def associations(self, trait: Any, given: Any = None, lagged: bool = False) -> pd.DataFrame:
        """How each edge goes with a `trait` of the subjects, the most significant first.

        `trait` is a Series indexed by subject, of numbers or of two labels. `given` is a Series or
        a DataFrame of other traits to adjust for. Either may name those that `learn` was given.
        The `effect` is the change of the partial correlation, or if `lagged` of the coefficient,
        for one unit of the trait. It has a 95% interval from `effect_low` to `effect_high`, and a
        `q_value`. The table's `attrs["p_value"]` tests whether any edge goes with the trait.
        """
        return self._subject_edges(lagged).associations(trait, given)

    def between(self) -> Graph:
        """The graph of the subjects' means, less what the variation within subjects adds to it."""
        if callable(self.between_graph):
            self.between_graph = self.between_graph()
        if self.between_graph is None:
            raise InputError(
                "This graph holds no graph between subjects. That needs subject (command: "
                "--subject), and at least six subjects whose means differ."
            )
        for text in record_of(self.between_graph).warnings:
            warn(f"Between subjects: {text}")
        return self.between_graph

    def _subject_edges(self, lagged: bool) -> SubjectEdges:
        from mtp2.graph.subjects import SubjectEdges  # SciPy's special functions are slow to import

        if self.subject_estimates is None:
            raise InputError(
                "This graph holds no subjects. Learn it with subject (command: --subject)."
            )
        if lagged:
            self.lagged()  # raises if there are none
        return SubjectEdges.of(self.subject_estimates, self.names, record_of(self), lagged)

    def modules(self, n_modules: int | None = None, min_size: int | None = None) -> pd.Series:
        """Each variable's module, by name: from 0 for the largest, and -1 for none.

        A module is a set of variables that move together, with either sign. They form a tree, which
        is cut into `n_modules` of at least `min_size` variables. By default the number is chosen,
        and the size is 3, or a thousandth of the variables if that is more.
        """
        return self._modules.labels(n_modules, min_size)

    def module_members(self, modules: Any = None) -> pd.DataFrame:
        """For each variable: `name`, `module`, `membership` and `is_hub`.

        Membership is the correlation with the module's score, and the hubs are the three members
        that have the largest. `modules` is as in `module_scores`.
        """
        return self._modules.members(modules)

    def module_scores(self, rows: Any, modules: Any = None) -> pd.DataFrame:
        """A column for each module: its first principal component in `rows`, as in `impute`.

        `modules` is a number of them, or a label for each variable with -1 for none. By default
        they are those that `learn` was asked for, or else those of `Graph.modules`. A score has a
        variance of about 1, and rests on the members that a row has.
        """
        return self._modules.scores(rows, modules)

    @cached_property
    def _modules(self) -> GraphModules:
        from mtp2.graph.modules import GraphModules

        return GraphModules(self, self.covariance)

    def differences(self, of: str = "edges") -> pd.DataFrame:
        """After a bootstrap, whether two "edges" differ, or with `of="strength"` two nodes.

        The columns are `first`, `second`, `difference`, its 95% interval from `difference_low` to
        `difference_high`, and `differ`, which says that this excludes zero. The 300 strongest are
        compared, with no correction for the number of comparisons.
        """
        from mtp2.graph.differences import bootstrapped_differences

        require_choice("kind of difference", of, ("edges", "strength"))
        if self.resamples is None:
            raise InputError(
                "This graph holds no resamples. Learn it with bootstrap=200 (command: --bootstrap)."
            )
        edges, count = edges_of(self.precision), record_of(self).n_bootstrap
        return bootstrapped_differences(self.names, edges, self.resamples, count, of)

    def nodes(self) -> pd.DataFrame:
        """The variables: `name`, `mean`, `std`, `degree`, `component` and, if any, `group`.

        `strength` is the sum of the sizes of a node's partial correlations, and
        `expected_influence` their sum with signs. `bridge_strength` counts only the edges that
        leave its group, or else its module or community. `predictability` is the share of its
        variance that the others explain, and `community` its part by the Louvain method. Components
        and communities are numbered from 0, largest first. `learn` adds `sign` (-1 if flipped),
        each factor's loading and, where asked for, `cluster`, `side`, or the bootstrap's
        `strength_low` and `strength_high`. With lags, `in_strength` and `out_strength` add up the
        sizes of the coefficients from and to other variables.
        """
        return pd.DataFrame({"name": self.names} | node_values(self, edges_of(self.precision)))

    def methods(self) -> str:
        """A paragraph for a paper on how this graph was made, with the version and references."""
        return methods_of([record_of(self)])

    def covariance(self, include_given: bool = False) -> np.ndarray:
        """The dense covariance matrix, in the units of the data and the order of `names`.

        After `learn` it is that of the model of the rows, in which factors and weak ties count
        too. For a column of levels it is that of the changes. What the given columns and the
        subjects explain is left out, unless `include_given`. For a Laplacian it is the
        pseudo-inverse with the factors put back, which lacks each connected piece's level.
        """
        laplacian = record_of(self).is_laplacian
        if self.covariance_model is None:
            matrix = inverse(self.precision, laplacian)
            return matrix if laplacian else scaled(matrix, self.std)
        model = self.covariance_model.resolved()
        is_whole = model.margins is not None and model.margins.explained.size
        if include_given and not is_whole and record_of(self).did("given", "regression", "traits"):
            raise InputError(
                "This graph holds no model of its given columns. Learn it again, from dense rows."
            )
        if laplacian and model.margins is not None and not include_given:
            return laplacian_covariance(self, model)
        return model.dense(laplacian, include_given)

    @cached_property
    def _predictor(self) -> Predictor:
        from mtp2.graph.prediction.predictor import Predictor

        return Predictor(self)

    def impute(
        self, rows: Any, return_std: bool = False, memory: str = "auto", partial: bool = False
    ) -> Any:
        """The rows with each NaN filled, in the units of the data.

        `rows` has the columns that the graph was learned from: an array in their order, or a
        DataFrame, Series or dict by name. The result has the same form. Levels such as prices are
        taken and returned as levels, in time order. `return_std` adds each cell's standard
        deviation, 0 where it was known; 1.96 of them make a 95% interval.

        A gap is filled from the rest of its row. If `learn` found memory, the rows before and
        after it count too: with `memory="auto"` where the known cells show that the rows follow
        each other, with "on" always, and with "off" never.

        If `partial`, the rows may name only the columns that are known, as a scenario does. The
        others are added and filled.
        """
        return self._predictor.impute(rows, return_std, memory, partial)

    def forecast(self, rows: Any, steps: int = 1, return_std: bool = False) -> Any:
        """The `steps` rows that follow `rows`, which are as in `impute` and may have gaps.

        Dates and counts that label the rows are continued. With subjects, each gets its own rows.
        `return_std` adds each cell's standard deviation; 1.96 of them make a 95% interval.
        """
        return self._predictor.forecast(rows, steps, return_std)

    def alarms(self, rows: Any) -> pd.DataFrame:
        """The episodes in which a variable goes wrong in `rows`, which are as in `impute`.

        The columns are `variable`; `start` and `end`, the labels of its first and last row; `kind`,
        which is "spike", "shift", "frozen" or "broken relation"; and `size`, how far it is from
        what was expected, in deviations.
        """
        return self._predictor.alarms(rows).table

    def residuals(self, rows: Any, memory: str = "off") -> Any:
        """Each cell less what the rest of its row predicts, in standard deviations.

        `rows` is as in `impute`. A gap gives NaN. For levels it is their change that is judged.

        With `memory` "auto" or "on", as in `impute`, the rows before and after a cell predict it
        too. That shows a brief fault better, and a lasting one only where it starts and ends.
        """
        return self._predictor.residuals(rows, memory)

    def score_samples(self, rows: Any) -> Any:
        """The log density of the cells that each of `rows` has, and NaN if it has none."""
        given, scores = self._predictor.scores(rows)
        return given.one_for_each(scores.log_density)

    def tail_probability(self, rows: Any) -> Any:
        """The chance of a row as unusual as each of `rows`: under 0.01 for one in a hundred."""
        given, scores = self._predictor.scores(rows)
        return given.one_for_each(scores.tail_probability)

    def sample(self, n: int, random_state: Any = None) -> Any:
        """`n` independent rows with the data's margins, tails and factors.

        It is a DataFrame if the columns have names, and an array otherwise. Levels are a path
        that goes on from their last known value. `random_state` is a seed or a Generator.
        """
        return self._predictor.sample(n, random_state)

    def to_networkx(self, lagged: bool = False) -> networkx.Graph:
        """An undirected NetworkX graph keyed by name or, if `lagged`, a directed one.

        The attributes are the columns of `nodes` and `to_frame`; unknown values are left out. The
        directed one is a MultiDiGraph of the rows of `Graph.lagged`, whose keys are the lags.
        """
        import networkx

        if len(set(self.names)) < len(self.names):
            raise InputError("NetworkX would merge variables of the same name. Rename them first.")
        network: Any = networkx.MultiDiGraph() if lagged else networkx.Graph()
        network.add_nodes_from((row.pop("name"), row) for row in _known_values(self.nodes()))
        network.add_edges_from(
            (row.pop("source"), row.pop("target"), *[row.get("lag")] * lagged, row)
            for row in _known_values(self.lagged() if lagged else self.to_frame())
        )
        return network

    def to_pygsp(self) -> pygsp.graphs.Graph:
        """A PyGSP graph with the edge weights, and the names in `signals["name"]`."""
        pygsp = require_extra("pygsp", extra="pygsp", purpose="to_pygsp")
        edges = edges_of(self.precision)
        if count := np.count_nonzero(edges.weight < 0):
            raise InputError(
                f"PyGSP needs positive weights, and {count:,} edge(s) are negative. Learn the "
                "graph without negative edges, or use to_networkx."
            )
        result = pygsp.graphs.Graph(
            sparse.csr_matrix(edges.adjacency(len(self.names), edges.weight))
        )
        result.set_signal(np.array(self.names, dtype=object), "name")
        return result

    def modularity(self) -> float | None:
        """Newman's modularity of the groups on the unweighted graph.

        A node with no group is a community of its own. None without groups or edges.
        """
        if self.groups is None or not any(self.groups):
            return None
        return Partition.of(self.groups).modularity(*edges_of(self.precision)[:2])


def between_of(graph: Graph) -> Graph | None:
    """Quietly, and None where the subjects give no such graph."""
    if callable(graph.between_graph):
        with suppress(InputError):
            graph.between_graph = graph.between_graph()
    return graph.between_graph if isinstance(graph.between_graph, Graph) else None


def negative_ties(graph: Graph) -> pd.DataFrame:
    """The rows of `pairs` that are negative and are edges or pass their test, strongest first."""
    pairs = graph.pairs()
    counts = pairs["is_edge"] | (pairs["q_value"] <= record_of(graph).fdr)
    return pairs[counts & (pairs["partial_correlation"] < 0)].sort_values("partial_correlation")


def _known_values(table: pd.DataFrame) -> list[dict[Any, Any]]:
    return [
        {key: value for key, value in row.items() if not pd.isna(value)}
        for row in table.to_dict("records")
    ]
