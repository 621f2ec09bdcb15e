"""Choosing the writer for a path."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from hedgerow.base.errors import InputError, blame
from hedgerow.base.files import write_file
from hedgerow.interfaces.other_roles import Table, Writer
from hedgerow.interfaces.plugin import label
from hedgerow.model.problem import TwoStageProblem
from hedgerow.model.result import Result
from hedgerow.model.review import Review
from hedgerow.registry.plugins import Registry


@contextmanager
def _writer(registry: Registry, name: str, method: str, path: Path) -> Iterator[Writer]:
    able = [
        n
        for n, cls in registry.of_role(Writer.role).items()
        if getattr(cls, method) != getattr(Writer, method)
    ]
    if name not in able:
        raise InputError(f"{path}: this can be written as {' or '.join(f'.{each}' for each in able)}")
    writer = registry.create(Writer, name)
    with blame(label(writer)):
        yield writer


def write_with(
    registry: Registry,
    content: Result | Review | TwoStageProblem | Sequence[Table],
    path: Path,
    format: str | None = None,
    title: str = "",
) -> list[Path]:
    """The files written, by the writer of that format or else of the path's suffix."""
    name = format or path.suffix[1:].lower()
    if isinstance(content, Result | Review):
        with _writer(registry, name, "result", path) as writer:
            files = {path: writer.result(content) if isinstance(content, Result) else writer.review(content)}
    elif isinstance(content, TwoStageProblem):
        with _writer(registry, name, "problem", path) as writer:
            files = {path: writer.problem(content)}
    else:
        with _writer(registry, name, "tables", path) as writer:
            files = {
                path.with_stem(path.stem + tail): data for tail, data in writer.tables(title, content).items()
            }
    for target, data in files.items():
        write_file(target, data)
    return list(files)
