"""Positions for the nodes: pivot MDS for the shape, forces for the detail, then packing."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree

from mtp2.graph.drawing.forces import relax, separate
from mtp2.partition import components_of

_PIVOTS = 24
_ASPECT = 1.5
_WEAKEST_BACKBONE = 0.06


def layout(adjacency: sparse.csr_array) -> np.ndarray:
    """An (n, 2) array of positions, about one unit or more apart. Repeatable."""
    n = adjacency.shape[0]
    component = components_of(adjacency)
    sizes = np.bincount(component)
    order = np.argsort(component, kind="stable")
    rng = np.random.default_rng(0)
    z = np.zeros(n, dtype=complex)
    for size in np.unique(sizes[sizes > 1]).tolist():
        members = order[sizes[component[order]] == size]
        springs = _springs(adjacency[members][:, members])
        shapes = _levelled(relax(_pivot_mds(springs, size, rng), springs))
        radius = np.sqrt(np.mean(np.abs(shapes) ** 2, axis=1, keepdims=True))
        # Small components are set tighter, so that separating evens them out for their labels.
        wanted = np.interp(size, (200, 2000), (0.53, 0.7)) * np.sqrt(size)
        z[members] = separate(shapes * (wanted / radius)).ravel()
    return _packed(np.column_stack([z.real, z.imag]), component)


def _springs(adjacency: sparse.csr_array) -> sparse.csr_array:
    """Let each node's strongest edges decide where it goes, however weak they are."""
    springs = adjacency.copy()
    springs.data = np.maximum(np.abs(springs.data), 1e-6) ** 2
    rows = np.repeat(np.arange(springs.shape[0]), np.diff(springs.indptr))
    share = 1 / springs.sum(axis=1)
    springs.data *= (share[rows] + share[springs.indices]) / 2
    springs.data += 0.001
    # A part that hangs on by one weak edge would drift far off and shrink the rest to a dot.
    backbone = minimum_spanning_tree(-springs)
    backbone.data[:] = _WEAKEST_BACKBONE
    return sparse.csr_array(springs.maximum(backbone + backbone.T))


def _pivot_mds(springs: sparse.csr_array, size: int, rng: np.random.Generator) -> np.ndarray:
    """Classical scaling of the distances to a few far-apart nodes of each component."""
    lengths = springs.copy()
    lengths.data = 1 / lengths.data
    starts = np.arange(0, springs.shape[0], size)
    nearest = np.full((len(starts), size), np.inf)
    columns = []
    for _ in range(min(size, _PIVOTS)):
        pivots = starts + nearest.argmax(axis=1)
        columns.append(dijkstra(lengths, indices=pivots, min_only=True).reshape(-1, size))
        nearest = np.minimum(nearest, columns[-1])
    squares = np.stack(columns, axis=2) ** 2
    squares -= squares.mean(axis=1, keepdims=True)
    squares -= squares.mean(axis=2, keepdims=True)
    _, axes = np.linalg.eigh(np.einsum("bni,bnj->bij", squares, squares))
    plane = np.einsum("bni,bij->bnj", squares, axes[:, :, -2:])
    z = plane[:, :, 1] + 1j * plane[:, :, 0]
    z /= z.std(axis=1, keepdims=True)
    # Nodes with equal distances would stay on top of each other.
    return z + 0.2 / np.sqrt(size) * (rng.normal(size=z.shape) + 1j * rng.normal(size=z.shape))


def _levelled(z: np.ndarray) -> np.ndarray:
    """Turn each component to fit a landscape frame best."""
    turns = np.exp(1j * np.linspace(0, np.pi, 60, endpoint=False))
    turned = z[:, None, :] * turns[:, None]
    width, height = np.ptp(turned.real, axis=2), np.ptp(turned.imag, axis=2)
    best = (np.maximum(width / _ASPECT, height) + 0.1 * height).argmin(axis=1)
    return z * turns[best][:, None]


def _packed(points: np.ndarray, component: np.ndarray) -> np.ndarray:
    """Set the components in columns from left to right, largest first."""
    count = component.max(initial=-1) + 1
    if count < 2:
        return points
    low, high = np.full((count, 2), np.inf), np.full((count, 2), -np.inf)
    np.minimum.at(low, component, points)
    np.maximum.at(high, component, points)
    boxes = high - low + (2.6, 2.0)
    height = max(boxes[:, 1].max(), np.sqrt(boxes.prod(axis=1).sum() / _ASPECT))
    centres = np.zeros((count, 2))
    first, left = 0, 0.0
    bottoms = np.cumsum(boxes[:, 1])
    while first < count:
        top = bottoms[first] - boxes[first, 1]
        column = slice(first, int(np.searchsorted(bottoms, top + height + 1e-6, side="right")))
        width = boxes[column, 0].max()
        middle = (top + bottoms[column][-1]) / 2
        centres[column, 0] = left + width / 2
        centres[column, 1] = middle - bottoms[column] + boxes[column, 1] / 2
        first, left = column.stop, left + width
    return points + (centres - (low + high) / 2)[component]
