"""The models of any graph in one form: after `fit`, and from the folders of earlier versions."""

import numpy as np
import scipy.sparse as sp

from mtp2.errors import InputError
from mtp2.graph.covariance import CovarianceModel, Dynamics, Effects, Margins
from mtp2.graph.fields import GraphFields
from mtp2.graph.record import record_of

from .law import RowLaw
from .student import Student


def row_model_of(graph: GraphFields) -> CovarianceModel:
    """A graph from `fit` is its own model. So is a Laplacian, with a level like any one column."""
    size, model = len(graph.names), graph.covariance_model
    if np.isnan(graph.std).any():
        raise InputError(
            "This graph does not know the deviations of its variables, as after a fit to "
            "distances. Fit it to rows or to a covariance matrix."
        )
    is_laplacian = record_of(graph).is_laplacian
    if model is None:
        scale = np.ones(size) if is_laplacian else graph.std
        model = CovarianceModel(
            graph.precision, np.empty((size, 0)), np.zeros(size), np.arange(size), scale
        )
    else:
        model = model.resolved()
    if not is_laplacian or model.margins is not None:
        return model
    level = size * (np.mean(graph.std**2) if graph.covariance_model is None else 1.0)
    return model._replace(
        precision=sp.csr_array(model.precision + sp.eye_array(len(model.own)) / level)
    )


def plain_margins(graph: GraphFields) -> Margins:
    """Gaussian, for a graph that keeps nothing of its rows but their means and deviations."""
    if record_of(graph).did("differences"):
        raise InputError(
            "This result was stored without the record of which columns are levels, so it cannot "
            "be applied to rows. Learn it again."
        )
    model = graph.covariance_model
    size = len(graph.names) if model is None else len(model.own)
    margins = Margins.gaussian(np.nan_to_num(graph.mean), size, np.array(Student()))
    return margins._replace(columns=places_of(graph))


def places_of(graph: GraphFields) -> np.ndarray:
    """Of its variables in the table, from which `fit` may have dropped some columns."""
    place = {name: j for j, name in enumerate(record_of(graph).columns)}
    return np.array([place[name] if place else j for j, name in enumerate(graph.names)], int)


def dynamics_of(model: CovarianceModel, margins: Margins) -> Dynamics:
    """Without stored dynamics, levels are random walks and other columns have no memory. A
    companion has the variances of those columns' changes, which give each an autoregression of
    order one."""
    if model.dynamics:
        return model.dynamics.resolved()
    law, is_level, other = RowLaw(model, margins), margins.kinds > 0, model.companion
    first, size = law.representatives, len(model.source)
    slopes, shocks, levels = np.zeros(len(is_level)), model._replace(margins=margins), None
    if other and other.margins:
        changes = RowLaw(other, other.margins).scale
        ratios = np.square(changes / np.where(law.varies, law.scale, 1))
        slopes = np.clip(1 - ratios / 2, 0, 1 - 1e-6) * (changes != 0) * ~is_level
        shocks = other if 2 * is_level.sum() < len(is_level) and changes[first].all() else shocks
        scale = law.scale * np.sqrt(1 - slopes**2)
        assert shocks.margins
        shocks = shocks._replace(
            scale=scale[:size], margins=shocks.margins._replace(given_std=scale[size:])
        )
        given_std = other.margins.given_std * is_level[size:]
        levels = other._replace(
            scale=other.scale * is_level[:size], margins=other.margins._replace(given_std=given_std)
        )
    own = sp.diags_array(slopes[first], format="csr")
    effects = Effects(own, np.empty((len(first), 0)), np.empty((0, len(first))))
    return Dynamics(effects, np.ones(1), shocks, levels if is_level.any() else None)
