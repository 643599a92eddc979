"""Every public name, signature and flag of each release keeps working.

A release's surface is stored in a file of its commit's name. To add one:

    PYTHONPATH=tests python tests/surface/test_released.py > tests/surface/COMMIT.json
"""

import argparse
import dataclasses
import inspect
import json
import pkgutil
from pathlib import Path

import pytest
from public_names import public_names

import mtp2
from mtp2.cli.arguments import build_parser

RELEASES = sorted(Path(__file__).parent.glob("*.json"))
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def parameters(function):
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    return [
        f"{p.name} {p.kind.name} {'' if p.default is p.empty else repr(p.default)}" for p in found
    ]


def python_surface():
    return {name: parameters(pkgutil.resolve_name(name)) for name in public_names()}


def command_surface():
    (commands,) = [a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction)]
    return {
        f"{command} {flag}": {
            "nargs": action.nargs,
            "required": action.required,
            "default": repr(action.default),
            "choices": list(action.choices or []),
        }
        for command, parser in commands.choices.items()
        for action in parser._actions
        for flag in action.option_strings or [action.metavar]
    }


def fitted_attributes():
    samples = mtp2.datasets.make_grid(9, 200, random_state=0)[0]
    models = mtp2.MTP2Covariance(), mtp2.MTP2CovarianceCV(alphas=3), mtp2.MTP2LearnedCovariance()
    fitted = [model.fit(samples) for model in models]
    return {
        type(model).__name__: sorted(n for n in dir(model) if n.endswith("_") and n[0] != "_")
        for model in fitted
    }


def result_keys():
    """The keys of summaries and the columns of tables, with every option that adds some."""
    rows = mtp2.datasets.make_market(24, 400, random_state=0)[0]
    results = {
        "fit": mtp2.fit(rows, alpha="auto"),
        "learn": mtp2.learn(rows, factors=1),
        "clusters": mtp2.learn(rows, n_clusters=2, factors=1),
        "sides": mtp2.learn(rows, sides=["a", "b"] * 12),
        "groups": mtp2.learn_each(rows, by=[0, 1] * 200, factors=1),
        "windows": mtp2.learn_each(rows, window=200, factors=1),
    }
    results["window"] = results["windows"][1]
    keys = {}
    for name, result in results.items():
        keys[f"{name} summary"], keys[f"{name} edges"] = (
            list(result.summary),
            list(result.to_frame()),
        )
        other = result.changes() if isinstance(result, mtp2.Graphs) else result.nodes()
        keys[f"{name} nodes or changes"] = list(other)
    return keys


def breaks(released, current):
    """Why a call written against the released parameters could fail with the current ones."""
    positional = [entry for entry in released if entry.split()[1] in POSITIONAL]
    if current[: len(positional)] != positional:
        yield "its positional parameters changed"
    yield from (f"it lost {entry}" for entry in released if entry not in current)
    for entry in set(current) - set(released):
        if len(entry.split()) == 2 and "VAR_" not in entry:
            yield f"it now requires {entry}"


@pytest.fixture(params=RELEASES, ids=lambda file: file.stem)
def release(request):
    return json.loads(request.param.read_text())


def test_names_and_signatures(release):
    found = {
        name: reasons
        for name, released in release["python"].items()
        if (reasons := list(breaks(released, parameters(resolved(name)))))
    }
    assert found == {}


def resolved(name):
    owner, _, member = name.rpartition(".")
    value = pkgutil.resolve_name(owner)
    if dataclasses.is_dataclass(value) and member in value.__dataclass_fields__:
        return None
    return getattr(value, member)


def test_flags(release):
    current = command_surface()
    for flag, released in release["command"].items():
        assert set(released["choices"]) <= set(current[flag]["choices"]), flag
        assert released | {"choices": None} == current[flag] | {"choices": None}, flag
    commands = {flag.split()[0] for flag in release["command"]}
    added = {flag for flag in set(current) - set(release["command"]) if flag.split()[0] in commands}
    assert [flag for flag in added if current[flag]["required"]] == []


@pytest.mark.filterwarnings("ignore::mtp2.DataWarning")
def test_fitted_attributes(release):
    current = fitted_attributes()
    for estimator, names in release["fitted"].items():
        assert set(names) <= set(current[estimator])


@pytest.mark.filterwarnings("ignore::mtp2.DataWarning")
def test_summary_keys_and_columns(release):
    current = result_keys()
    for result, keys in release.get("results", {}).items():
        assert set(keys) <= set(current[result]), result


def test_the_errors_keep_their_bases():
    from sklearn.exceptions import ConvergenceWarning

    assert issubclass(mtp2.InputError, ValueError)
    assert issubclass(mtp2.DataWarning, UserWarning)
    assert mtp2.ConvergenceWarning is ConvergenceWarning


@pytest.mark.parametrize(
    "changed",
    [lambda b, a=1: 0, lambda a, b=2: 0, lambda a, *, b=1: 0, lambda a, b=1, *, c: 0, lambda a: 0],
)
def test_a_break_is_noticed(changed):
    released = parameters(lambda a, b=1: 0)
    assert list(breaks(released, parameters(changed)))
    assert not list(breaks(released, parameters(lambda a, b=1, c=2, *, d=3: 0)))


if __name__ == "__main__":
    surface = {"python": python_surface(), "command": command_surface()}
    surface |= {"fitted": fitted_attributes(), "results": result_keys()}
    print(json.dumps(surface, indent=1))
