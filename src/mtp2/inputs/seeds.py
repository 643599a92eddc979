"""From `random_state` to a generator."""

from typing import Any

import numpy as np

from ..errors import InputError


def generator(random_state: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(random_state)
    except (TypeError, ValueError):
        remedy = "Give random_state (command: --seed) a whole number from 0 up."
        raise InputError(f"The seed is {random_state!r}. {remedy}") from None
