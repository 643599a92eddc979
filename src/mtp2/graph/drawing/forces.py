"""A spring and charge model of connected graphs.

Points are complex numbers. Each row of `z` is one component, so that all components of one
size are simulated together. Edges pull like springs and all nodes of a row repel with 1 / distance.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

_LARGEST_EXACT = 400
_TOO_CLOSE = 0.97
# Both are relative to the root-mean-square radius of the component.
_GRAVITY = 0.22
_SLACK_LENGTH = 0.6


def relax(z: np.ndarray, springs: sparse.csr_array) -> np.ndarray:
    """Descend to a balance of forces, with momentum and each node's step scaled to its springs."""
    n = z.shape[1]
    repulsion = _exact_repulsion if n <= _LARGEST_EXACT else _mesh_repulsion(n)
    edges = springs.tocoo()
    slack = springs.copy()
    stiffness = springs.sum(axis=1).reshape(z.shape)

    def pull(z: np.ndarray) -> np.ndarray:
        neighbours = (slack @ z.reshape(-1, 1).view(float)).view(complex).reshape(z.shape)
        return neighbours - stiffness * z

    # At a balance the springs hold a known energy, which gives the scale to start from.
    z = z * np.sqrt((n - 1) / 2 / -(z.conj() * pull(z)).real.sum(axis=1, keepdims=True))
    velocity = np.zeros_like(z)
    steps = min(int(16 * np.sqrt(n)), 120) if n <= _LARGEST_EXACT else 200
    for step, reach in enumerate(np.geomspace(0.2, 0.01, steps)):
        spread = np.mean(np.abs(z) ** 2, axis=1, keepdims=True)
        if step % 5 == 0:
            # Long springs go slack, so stray edges cannot fold a grid or merge two clusters.
            points = (z / np.sqrt(spread)).ravel()
            lengths = np.abs(points[edges.row] - points[edges.col])
            slack.data = edges.data / (1 + (lengths / _SLACK_LENGTH) ** 2)
            stiffness = slack.sum(axis=1).reshape(z.shape)
        gravity = _GRAVITY * min(1.0, (1000 / n) ** 0.5) / spread
        force = pull(z) + repulsion(z) - gravity * z
        velocity = 0.88 * velocity + 0.6 * force / (stiffness + 0.2)
        limit = reach * np.sqrt(spread)
        velocity *= limit / np.maximum(np.abs(velocity), limit)
        z = z + velocity
        z -= z.mean(axis=1, keepdims=True)
    return z


def separate(z: np.ndarray) -> np.ndarray:
    """Push apart the nodes of a row that are closer than one unit."""
    # Rows are set side by side, so that one search serves them all.
    offsets = (2 * np.abs(z).max() + 100) * np.arange(len(z))[:, None]
    points = (z + offsets).ravel()
    for _ in range(30):
        i, j = _close_pairs(points)
        if not len(i):
            break
        apart = points[i] - points[j] + 1e-6 * np.exp(1j * (i + j))
        push = 0.5 * (apart / np.abs(apart) - apart)
        move = np.zeros_like(points)
        np.add.at(move, i, push)
        np.subtract.at(move, j, push)
        points += move / np.maximum(np.abs(move), 1)
    return points.reshape(z.shape) - offsets


def _close_pairs(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    if len(points) <= _LARGEST_EXACT:
        x, y = points.real[:, None] - points.real, points.imag[:, None] - points.imag
        i, j = np.nonzero(x * x + y * y <= _TOO_CLOSE**2)
        return i[i < j], j[i < j]
    # Imported late: that takes longer than all the pairs of a small graph.
    from scipy.spatial import KDTree

    tree = KDTree(points[:, None].view(float), balanced_tree=False, compact_nodes=False)
    i, j = tree.query_pairs(_TOO_CLOSE, output_type="ndarray").T
    return i, j


def _exact_repulsion(z: np.ndarray) -> np.ndarray:
    x, y = z.real.astype(np.float32), z.imag.astype(np.float32)
    dx, dy = x[:, :, None] - x[:, None, :], y[:, :, None] - y[:, None, :]
    inverse = dx * dx
    inverse += dy * dy
    inverse += 0.01
    np.reciprocal(inverse, out=inverse)
    along_x, along_y = (np.einsum("bij,bij->bi", d, inverse) for d in (dx, dy))
    return (along_x + 1j * along_y) / z.shape[1]


def _mesh_repulsion(n: int) -> Callable[[np.ndarray], np.ndarray]:
    """The same force in near-linear time: spread the charges on a mesh and convolve."""
    from scipy import fft

    cells = 64 if n <= 2000 else 128
    steps = fft.fftfreq(2 * cells, 1 / (2 * cells))
    offset = steps[:, None] + 1j * steps[None, :]
    kernel = fft.fft2((offset / (np.abs(offset) ** 2 + 0.01)).astype(np.complex64))
    corners = np.array([0, 1, cells, cells + 1])[:, None]

    def one_component(z: np.ndarray) -> np.ndarray:
        width = max(np.ptp(z.real), np.ptp(z.imag)) / (cells - 1.001)
        u, row = np.modf((z.real - z.real.min()) / width)
        v, column = np.modf((z.imag - z.imag.min()) / width)
        index = (row * cells + column).astype(np.intp) + corners
        shares = np.array([(1 - u) * (1 - v), (1 - u) * v, u * (1 - v), u * v])
        charge = np.bincount(index.ravel(), shares.ravel(), cells**2).reshape(cells, cells)
        field = fft.ifft2(fft.fft2(charge.astype(np.float32), kernel.shape) * kernel)
        return (field[:cells, :cells].ravel()[index] * shares).sum(axis=0) / (width * n)

    return lambda z: np.array([one_component(row) for row in z])
