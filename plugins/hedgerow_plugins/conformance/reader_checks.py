"""The properties of a reader. Most are checked on copies of samples that its author supplies."""

import contextlib
import gzip
import shutil
import tempfile
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

from hypothesis import strategies as st

from hedgerow import HedgerowWarning, InputError, Reader, TwoStageProblem
from hedgerow.testing import checked
from hedgerow_plugins.conformance.checks import Draw

_FOREIGN = (b"", b"\xff\xfe\x00\x80\x00", b"minutes of a meeting\n", b"\x1f\x8b broken")
_SAVED: dict[str, Callable[[str], bytes]] = {
    "with a byte-order mark": lambda text: text.encode("utf-8-sig"),
    "as UTF-16": lambda text: text.encode("utf-16"),
    "with Windows line ends": lambda text: text.replace("\n", "\r\n").encode(),
    "with a blank last line": lambda text: f"{text}\n".encode(),
    "gzipped": lambda text: gzip.compress(text.encode()),
}
_STRAY = (b"", b"x", b"-", b"\n", b",", b" ", b"9e999", b"nan", b"\xff", b"\0")


def passes_over_foreign_files(reader: Reader, draw: Draw) -> None:
    """`recognizes` is asked about every input, so it must neither raise on a stranger's nor claim it."""
    with tempfile.TemporaryDirectory() as folder:
        assert not reader.recognizes(Path(folder)), "it claims an empty folder"
        (file := Path(folder, "foreign.unknown")).write_bytes(draw(st.sampled_from(_FOREIGN)))
        assert not reader.recognizes(file), "it claims a file of another kind"


def recognizes_its_samples(reader: Reader, draw: Draw, *samples: Path) -> None:
    sample = draw(st.sampled_from(samples))
    assert reader.recognizes(sample), f"it does not recognize {sample.name}"


def reads_the_same_problem_again(reader: Reader, draw: Draw, *samples: Path) -> None:
    """And leaves the files as they were."""
    with _copy(draw(st.sampled_from(samples))) as (path, files):
        before = [file.read_bytes() for file in files]
        assert _read(reader, path) == _read(reader, path), "two calls differ"
        assert [file.read_bytes() for file in files] == before, "it changed its input"


def reads_text_as_people_save_it(reader: Reader, draw: Draw, *samples: Path) -> None:
    """`hedgerow.read_text` takes care of this."""
    how = draw(st.sampled_from(list(_SAVED)))
    with _copy(draw(st.sampled_from(samples))) as (path, files):
        clean = _read(reader, path)
        for file in files:
            with contextlib.suppress(UnicodeDecodeError):  # such a file is not text
                if "\0" not in (text := file.read_text("utf-8-sig")):
                    file.write_bytes(_SAVED[how](text))
        try:
            assert _read(reader, path) == clean, f"{path.name}, {how}, gives another problem"
        except InputError as error:
            raise AssertionError(f"{path.name}, {how}, is refused: {error}") from None


def refuses_damage_clearly(reader: Reader, draw: Draw, *samples: Path) -> None:
    """A damaged file gives a problem or an `InputError`, and no other exception."""
    with _copy(draw(st.sampled_from(samples))) as (path, files):
        file = draw(st.sampled_from(files))
        content = file.read_bytes()
        start = draw(st.integers(0, len(content)))
        end = start + draw(st.sampled_from([0, 1, 5, len(content)]))
        file.write_bytes(content[:start] + draw(st.sampled_from(_STRAY)) + content[end:])
        with contextlib.suppress(InputError):
            _read(reader, path)


def _read(reader: Reader, path: Path) -> str:
    with warnings.catch_warnings(action="ignore", category=HedgerowWarning):
        problem = reader.read(path, None)
    assert isinstance(problem, TwoStageProblem), f"it returned {type(problem).__name__}"
    return checked.fingerprint(problem)


@contextlib.contextmanager
def _copy(sample: Path) -> Iterator[tuple[Path, list[Path]]]:
    """A sample, and its files, where they may be changed."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, sample.name)
        if sample.is_dir():
            shutil.copytree(sample, path, copy_function=shutil.copyfile)
            yield path, sorted(file for file in path.rglob("*") if file.is_file())
        else:
            yield path, [Path(shutil.copyfile(sample, path))]
