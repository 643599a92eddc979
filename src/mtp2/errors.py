"""The error and the warning that mtp2 raises about its input."""

import inspect
import math
import numbers
import warnings
from collections.abc import Iterable, Sequence


class InputError(ValueError):
    """The input cannot be used. The message names the cause and the remedy."""


class TooFewRowsError(InputError):
    """A group or window with this fault is skipped, whatever the options."""


class DataWarning(UserWarning):
    """The input was used, but something about it deserves a look."""


def warn(message: str | Warning, category: type[Warning] = DataWarning) -> None:
    """From the line of the user's program that called mtp2, however deep the cause was found."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_back and frame.f_globals.get("__name__", "").startswith("mtp2."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, level)


def listing(items: Iterable[object], most: int = 8) -> str:
    """The first few items, quoted for a message, and a count of the rest."""
    shown = [repr(str(item)) if isinstance(item, str) else str(item) for item in items]
    rest = f" and {len(shown) - most:,} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + rest


def described(value: object) -> str:
    """A value for a message: itself if it is small and plain, and otherwise only its kind."""
    shape = getattr(value, "shape", None)
    if isinstance(shape, tuple) and shape:
        return f"an array of shape {shape}"
    value = value.tolist() if shape == () and hasattr(value, "tolist") else value
    if value is None or isinstance(value, str | int | float | complex):
        return repr(value) if len(repr(value)) <= 60 else f"{repr(value)[:57]}..."
    if isinstance(value, list | tuple | set | dict):
        return f"a collection of {len(value):,} item(s)"
    kinds = (kind.__name__ for kind in type(value).__mro__)
    return f"of type {next(name for name in kinds if not name.startswith('_'))}"


def require_choice(name: str, value: object, choices: Sequence[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"Unknown {name} {described(value)}. Use one of: {', '.join(choices)}.")


def require_number(name: str, value: object) -> None:
    if not (isinstance(value, numbers.Real) and 0 <= float(value) < math.inf):
        raise InputError(f"{name} is {described(value)}. Use a finite number that is not negative.")


def require_count(name: str, value: object, least: int, takes_bool: bool = True) -> None:
    is_count = isinstance(value, numbers.Integral) and int(value) >= least
    if not is_count or (isinstance(value, bool) and not takes_bool):
        raise InputError(f"{name} is {described(value)}. Use a whole number from {least} up.")


SWITCH = ("auto", "on", "off")


def switch_word(name: str, value: object) -> str:
    word = ("on" if value else "off") if isinstance(value, bool) else value
    require_choice(f"setting of {name}", word, SWITCH)
    return str(word)


def counted(count: float, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
