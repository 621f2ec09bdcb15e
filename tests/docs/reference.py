"""The manual's tables of flags and options, from the code. Run it to rewrite them."""

import json
import re
from pathlib import Path

import attrs
import click

from hedgerow.cli.frame import cli
from hedgerow.interfaces.plugin import default_of, fields, summary
from hedgerow.registry.options import plain
from hedgerow.registry.plugins import Registry
from hedgerow.registry.run_options import Options

DOCS = Path(__file__).parents[2] / "docs"


def commands():
    flags = {}
    lines = ["| command | does |", "|---|---|"]
    for name in cli.list_commands(click.Context(cli)):
        command = cli.commands[name]
        context = click.Context(command)
        usage = " ".join([name, *command.collect_usage_pieces(context)[1:]])
        lines.append(f"| `{usage}` | {' '.join(command.help.split(chr(10) * 2)[0].split())} |")
        for option in command.params:
            if isinstance(option, click.Option) and (record := option.get_help_record(context)):
                flags.setdefault(
                    tuple(" ".join(text.split()).replace("|", "\\|") for text in record), []
                ).append(name)
    lines += ["", "| flag | of | meaning |", "|---|---|---|"]
    return lines + [f"| `{flag}` | {', '.join(names)} | {text} |" for (flag, text), names in flags.items()]


def _rows(cls, prefix=""):
    for field in fields(cls):
        if attrs.has(type(default := default_of(field))):
            yield from _rows(type(default), f"{field.name}.")
        else:
            yield (
                f"{prefix}{field.name}",
                "" if default is None else f"`{json.dumps(plain(default))}`",
                field.metadata["help"],
            )


def config():
    lines = ["## The run", "", "| key | default | meaning |", "|---|---|---|"]
    lines += [f"| `{key}` | {default} | {text} |" for key, default, text in _rows(Options)]
    registry = Registry()
    for role in ("statistic", "grouper", "solver", "penalty", "fixing", "stopping", "executor", "format"):
        plugins = {
            n: c for n, c in registry.of_role(role).items() if c.__module__.startswith("hedgerow_plugins")
        }
        lines += ["", f"## `{role}`", "", "| name | is |", "|---|---|"]
        lines += [f"| `{name}` | {summary(cls)} |" for name, cls in plugins.items()]
        options = {}
        for name, cls in plugins.items():
            for row in _rows(cls):
                options.setdefault(row, []).append(name)
        lines += ["", "| option | of | default | meaning |", "|---|---|---|---|"] * bool(options)
        lines += [
            f"| `{key}` | {', '.join(names)} | {default} | {text} |"
            for (key, default, text), names in options.items()
        ]
    return lines


def pages():
    """Each page's path, and what it should hold."""
    for path, lines in [(DOCS / "commands.md", commands()), (DOCS / "config.md", config())]:
        before, after = re.split(r"<!-- generated -->.*<!-- end -->", path.read_text(), flags=re.DOTALL)
        yield path, "\n".join([f"{before}<!-- generated -->", *lines, "", f"<!-- end -->{after}"])


if __name__ == "__main__":
    for page, text in pages():
        page.write_text(text)
