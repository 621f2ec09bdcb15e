"""The public surface of the installed hedgerow, found through that surface alone. Run it to print it as JSON."""

import importlib
import inspect
import json
import re
import subprocess
import sys

import attrs

MODULES = (
    "hedgerow",
    "hedgerow.cli",
    "hedgerow.testing",
    "hedgerow_plugins.network",
    "hedgerow_plugins.formats",
)


def _command(*words):
    return subprocess.run(
        [sys.executable, "-m", "hedgerow", *words], capture_output=True, text=True, check=True
    ).stdout


def _parameters(function):
    """Each one's name, whether it may be given by position, and whether it may be left out."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    gathering = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)
    return [
        [p.name, p.kind != p.KEYWORD_ONLY, p.default is not p.empty]
        for p in parameters
        if p.kind not in gathering
    ]


def _names():
    found = {}
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            value, key = getattr(module, name), f"{module.__name__}.{name}"
            found[key] = _parameters(value)
            own = [base for base in getattr(value, "__mro__", ()) if base.__module__.startswith("hedgerow")]
            for member in sorted({m for base in own for m in vars(base) if not m.startswith("_")}):
                attribute = getattr(value, member)
                found[f"{key}.{member}"] = _parameters(attribute) if inspect.isroutine(attribute) else None
            for field in attrs.fields(value) if own and attrs.has(value) else ():
                found.setdefault(f"{key}.{field.name}", None)
    return found


def _keys(table, prefix=""):
    for key, value in table.items():
        yield from _keys(value, f"{prefix}{key}.") if isinstance(value, dict) else [f"{prefix}{key}"]


def surface():
    import hedgerow
    from hedgerow_plugins.network import generate_network, network_problem

    commands = re.findall(r"^  (\S+)  ", _command("--help").partition("Commands:")[2], re.MULTILINE)
    plugins = [row for row in json.loads(_command("plugins", "--json")) if row["origin"] == "hedgerow"]
    problem = network_problem(generate_network(3, 4, 1, 2))
    config = hedgerow.solve(problem, preset="paper", executor="inline").config
    return {
        "names": _names(),
        "flags": {
            name: re.findall(r"^  (?:-\w, )?(--[\w-]+)", _command(name, "--help"), re.MULTILINE)
            for name in commands
        },
        "options": {
            f"{row['role']} {row['name']}": {
                name: option["default"] for name, option in row["options"].items()
            }
            for row in plugins
        },
        "config": sorted(key for key in _keys(config) if not key.startswith("versions")),
    }


if __name__ == "__main__":
    print(json.dumps(surface(), sort_keys=True))
