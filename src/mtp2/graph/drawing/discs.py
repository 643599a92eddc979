"""A layout with a disc for each module. Modules with strong ties lie near each other."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from mtp2.graph.drawing.forces import separate
from mtp2.graph.drawing.layout import layout

_ASPECT = 1.4
_SPACING, _RIM = 0.85, 1.2  # a disc's radius is _SPACING √size + _RIM
_STEPS = 300


class Disc(NamedTuple):
    module: int  # -1 for the variables that have none
    x: float
    y: float
    radius: float


def in_discs(adjacency: sparse.csr_array, modules: np.ndarray) -> tuple[np.ndarray, list[Disc]]:
    labels, part, sizes = np.unique(modules, return_inverse=True, return_counts=True)
    members = sparse.csr_array((1 / np.sqrt(sizes[part]), (part, np.arange(len(part)))))
    between = (members @ adjacency @ members.T).toarray()
    between = (between + 1e-3 * (between.max() or 1)) * ~np.eye(len(labels), dtype=bool)
    radii = _SPACING * np.sqrt(sizes) + _RIM
    centres = _packed(layout(sparse.csr_array(between)) @ [1, 1j], radii + 0.1 * radii.mean())
    z = np.zeros(len(part), complex)
    for k in range(len(labels)):
        own = np.flatnonzero(part == k)
        z[own] = centres[k] + _round(adjacency[own][:, own])
    discs = zip(labels.tolist(), centres.real, centres.imag, radii, strict=True)
    return np.c_[z.real, z.imag], [Disc(*disc) for disc in discs]


def _round(adjacency: sparse.csr_array) -> np.ndarray:
    """The usual layout, spread evenly over a disc. Nodes with no edge make its outer rings."""
    size, is_tied = adjacency.shape[0], np.diff(adjacency.indptr) > 0
    angles, distances = np.pi * (3 - np.sqrt(5)) * np.arange(size), np.full(size, np.inf)
    ranks, tied = np.zeros(size, int), np.flatnonzero(is_tied)
    if len(tied):
        z = layout(adjacency[tied][:, tied]) @ [1, 1j]
        distances[tied] = np.abs(z - z.mean())
    ranks[np.argsort(distances, kind="stable")] = np.arange(size)
    angles = angles[ranks]
    if len(tied):
        angles[tied] = np.angle(z - z.mean())
    return separate((_SPACING * np.sqrt(ranks + 0.5) * np.exp(1j * angles))[None])[0]


def _packed(z: np.ndarray, radii: np.ndarray) -> np.ndarray:
    """Discs are drawn to the middle and push each other off. At last they are moved out until none
    overlaps."""
    if len(z) < 2:
        return 0 * z
    z, least = (z - z.mean()) / z.std() * np.linalg.norm(radii), radii[:, None] + radii
    np.fill_diagonal(least, 0)
    for pull in np.linspace(0.05, 0, _STEPS):
        z = z - pull * (z.real / _ASPECT**2 + 1j * z.imag)
        apart = z[:, None] - z
        distance = np.maximum(np.abs(apart), 1e-9)
        z = z + (apart * np.maximum(least / distance - 1, 0)).sum(axis=1) / 2
    return z * (least / np.maximum(np.abs(z[:, None] - z), 1e-9)).max()
