"""The names that a release promises to keep."""

import inspect
import pkgutil

import mtp2

MODULES = ("datasets", "plot", "integrations.skfolio", "stopping", "tables")


def public_names():
    """In full, each class followed by its members."""
    names = [f"mtp2.{name}" for name in mtp2.__all__ if name != "ConvergenceWarning"]
    for module in (f"mtp2.{module}" for module in MODULES):
        names += [f"{module}.{name}" for name in pkgutil.resolve_name(module).__all__]
    for name in [*names, "mtp2.graph.save"]:
        yield name
        if inspect.isclass(value := pkgutil.resolve_name(name)):
            yield from (f"{name}.{member}" for member in own_members(value))


def own_members(cls):
    """What mtp2 gives a class. Members inherited from other libraries are theirs to keep."""
    owners = [owner for owner in cls.__mro__ if owner.__module__.startswith("mtp2")]
    hidden = ("_", "set_")  # scikit-learn generates the setters
    return sorted({name for owner in owners for name in vars(owner) if not name.startswith(hidden)})
