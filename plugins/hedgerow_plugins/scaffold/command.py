import keyword
import re
from importlib import resources
from pathlib import Path
from string import Template

import click

import hedgerow
from hedgerow import InputError
from hedgerow_plugins.flags import PATH

_ROLES = ("statistic", "grouper", "solver", "penalty", "fixing", "stopping", "format", "reader")


@click.command("new-plugin")
@click.argument("name")
@click.option(
    "--role",
    type=click.Choice(_ROLES),
    default="grouper",
    show_default=True,
    help="Its interface; reader is another word for format.",
)
@click.option("--directory", type=PATH, metavar="DIR", help="Where to write.  [default: NAME]")
def new_plugin(name: str, role: str, directory: Path | None) -> int:
    """Write an installable package with a small working plugin called NAME, and its tests."""

    role = "format" if role == "reader" else role
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9]*([-_][A-Za-z0-9]+)*", name):
        raise InputError(
            f"'{name}' cannot name a plugin; start with a letter, and use letters, digits, - and _"
        )
    if name in hedgerow.Registry().of_role(role):
        raise InputError(f"a {role} called '{name}' is already registered; choose another name")
    directory = directory or Path(name)
    if directory.exists() and (not directory.is_dir() or any(directory.iterdir())):
        raise InputError(f"{directory} exists; name another place with --directory")
    words = re.split("[-_]", name)
    module, cls = "_".join(["hedgerow", *words, role]).lower(), "".join(word.capitalize() for word in words)
    values = {"name": name, "role": role, "module": module, "package": module.replace("_", "-")}
    values["cls"] = f"{cls}Plugin" if keyword.iskeyword(cls) else cls
    sources = {
        "pyproject.toml": "pyproject",
        "README.md": "readme",
        f"src/{module}/__init__.py": role,
        f"tests/test_{module}.py": "test",
    }
    if role == "format":
        sources |= {f"tests/test_{module}.py": "format_test", f"tests/sample.{name}": "format_sample"}
    try:
        for target, source in sources.items():
            text = (
                resources.files("hedgerow_plugins.scaffold").joinpath(f"templates/{source}.txt").read_text()
            )
            (directory / target).parent.mkdir(parents=True, exist_ok=True)
            (directory / target).write_text(Template(text).substitute(values))
    except OSError as error:
        raise InputError(f"{directory}: cannot write there: {error.strerror}") from None
    click.echo(f"wrote {directory}; the plugin is in src/{module}/__init__.py. In that folder:")
    click.echo('  pip install -e ".[test]"\n  pytest\n  hedgerow plugins')
    return 0
