"""The step of projected L-BFGS, in the coordinates of a `Frame`."""

from typing import Any, NamedTuple

import numpy as np

from ...linalg.compiled import kernel, pointer, step
from .frame import UNIT, Frame, precondition

_MEMORY = 8  # steps, in the customary range of 3 to 20. Each costs four passes over the pattern
# The next four are empirical.
_BINDING_STEP = 0.3  # a pair is bound if this share of a gradient step would take it to zero
_LEAST_COSINE = 0.02  # between a step and its change of slope; below it the curvature is noise
_HARMLESS_CROSSING = 0.04  # squared overshoot of the bounds, over the decrease, that is just cut
_PUSHES = 2  # corrections for a larger overshoot; each costs as much as the direction


class Memory(NamedTuple):
    """The latest steps and their changes of slope, in a ring."""

    steps: np.ndarray
    changes: np.ndarray
    work: np.ndarray

    @staticmethod
    def empty(length: int) -> "Memory":
        steps, changes = np.zeros((2, _MEMORY, length))
        return Memory(steps, changes, np.empty(4 * length + 2 * _MEMORY))


@step
def _masked_dot(a: Any, b: Any, free: Any, n: int) -> float:
    total = 0.0
    for i in range(n):
        total += a[i] * b[i] * free[i]
    return total


@step
def _masked_add(a: Any, weight: float, b: Any, free: Any, n: int) -> None:
    for i in range(n):
        a[i] += weight * b[i] * free[i]


@step
def _two_loops(
    frame: Any,
    free: Any,
    steps: np.ndarray,
    changes: np.ndarray,
    stored: int,
    scale: float,
    numbers: Any,
    z: Any,
    out: Any,
) -> None:
    """out = the L-BFGS inverse Hessian on the free coordinates times z, which is used up."""
    memory, n = steps.shape
    for age in range(min(stored, memory)):
        slot = (stored - 1 - age) % memory
        weight = numbers[slot] * _masked_dot(pointer(steps, slot * n), z, free, n)
        numbers[memory + slot] = weight
        _masked_add(z, -weight, pointer(changes, slot * n), free, n)
    precondition(frame, free, z, scale, out)
    for age in range(min(stored, memory) - 1, -1, -1):
        slot = (stored - 1 - age) % memory
        weight = numbers[slot] * _masked_dot(pointer(changes, slot * n), out, free, n)
        _masked_add(out, numbers[memory + slot] - weight, pointer(steps, slot * n), free, n)


@kernel
def direction(
    frame: Frame,
    ring: Memory,
    stored: int,
    scale: float,
    x: np.ndarray,
    slope: np.ndarray,
    move: np.ndarray,
    plain: bool,
) -> tuple[float, float]:
    """A feasible move, the gradient's if `plain`. Returns its slope and its largest coordinate."""
    pairs, nodes, (steps, changes, work) = frame.pairs, frame.nodes, ring
    n, size, memory = len(x), nodes.shape[1], len(steps)
    free, room = pointer(work, 0), pointer(work, n)
    z, out = pointer(work, 2 * n), pointer(work, 3 * n)
    numbers = pointer(work, 4 * n)
    for e in range(n):
        room[e] = np.inf if e < size else -x[e] / pairs[UNIT, e - size]
        # A pair that its own slope would carry to the bound goes there, outside the model.
        free[e] = 0.0 if -_BINDING_STEP * scale * slope[e] >= room[e] else 1.0
        z[e] = -slope[e] * free[e]
    for slot in range(min(stored, memory)):
        s, y = pointer(steps, slot * n), pointer(changes, slot * n)
        curvature = _masked_dot(s, y, free, n)
        lengths = np.sqrt(_masked_dot(s, s, free, n) * _masked_dot(y, y, free, n))
        numbers[slot] = 1 / curvature if curvature > _LEAST_COSINE * lengths else 0.0
    _two_loops(frame, free, steps, changes, stored, scale, numbers, z, pointer(move, 0))
    for e in range(size if plain else n, n):
        move[e] = -scale * slope[e]
    # Project in the model's metric, roughly: push back where the move crosses its bound.
    for _ in range(0 if plain else _PUSHES):
        crossing = gain = 0.0
        for e in range(n):
            z[e] = max(move[e] - room[e], 0.0)
            crossing += z[e] * z[e]
            gain -= move[e] * slope[e]
        if crossing <= _HARMLESS_CROSSING * gain:
            break
        _two_loops(frame, free, steps, changes, stored, scale, numbers, z, out)
        response = 0.0
        for e in range(n):
            response += max(move[e] - room[e], 0.0) * out[e]
        _masked_add(pointer(move, 0), -crossing / response, out, free, n)
    descent = largest = 0.0
    for e in range(n):
        move[e] = min(move[e], room[e]) if free[e] else room[e]
        descent += move[e] * slope[e]
        largest = max(largest, abs(move[e]))
    return descent, largest
