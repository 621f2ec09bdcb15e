"""Reading text as people save it, and writing files so that nothing is lost."""

import codecs
import contextlib
import gzip
import io
import itertools
import os
import secrets
import time
import warnings
import zlib
from pathlib import Path

from hedgerow.base.errors import HedgerowWarning, InputError

MAX_BYTES = 2**30  # as text and as cells, such a file takes over ten times its size in memory
_GZIP_MARK = b"\x1f\x8b"
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_RETRY_PAUSES = (0.02, 0.08, 0.4)  # seconds; a virus scanner or an indexer holds a file only for a moment
_spares: dict[Path, Path] = {}  # by output that could not be replaced, the file that got its content


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    """Only the bytes that are not UTF-8 count as Windows-1252, so a file with both keeps all its names."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error("hedgerow.windows", _as_windows)


def _read_bytes(path: Path) -> bytes:
    """A file's content, unpacked if it is gzipped, whatever its name says."""
    try:
        if (size := path.stat().st_size) > MAX_BYTES:
            raise InputError(f"{path}: {size:,} bytes are more than the limit of {MAX_BYTES:,}")
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from None
    if not data.startswith(_GZIP_MARK):
        return data
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as packed:
            data = packed.read(MAX_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: it is gzipped, but damaged or cut short ({error})") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path}: it unpacks to more than the limit of {MAX_BYTES:,} bytes")
    return data


def read_text(path: Path) -> str:
    """A text file in UTF-8, UTF-16, UTF-32 or Windows-1252, gzipped or not, with newlines as line ends."""
    data = _read_bytes(path)
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"{path}: it starts as {encoding}, but byte {error.start} is not") from None
        text = data.decode("utf-8", errors="hedgerow.windows")
        if "\0" not in text:
            message = (
                f"{path} is not UTF-8, so it is read as Windows-1252; if names look wrong, save it as UTF-8"
            )
            warnings.warn(message, HedgerowWarning, stacklevel=2)
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{path}, line {line}: it holds a NUL byte, so this is not a text file")
    return text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _is_special(path: Path) -> bool:
    """A device or a pipe, which is written to and never replaced."""
    return path.exists() and not path.is_file()


def _beside(path: Path) -> Path:
    return path.resolve().with_name(f".{path.name}.{secrets.token_hex(4)}.part")


def check_writable(path: Path) -> None:
    """Fail now, not after a long solve, if `write_file` would."""
    if path.is_dir():
        raise InputError(f"{path}: cannot write it: it is a folder")
    if not _is_special(path):
        probe = _beside(path)
        try:
            probe.touch()
            probe.unlink()
        except OSError as error:
            raise InputError(f"{path}: cannot write it: {error.strerror}") from None


def write_file(path: Path, content: bytes) -> None:
    """Replace a file in one step: whenever the process dies, it holds the old content or the new.

    Windows does not replace a file that another program has open. The content is then saved beside it, and the
    error says under which name.
    """
    partial = _beside(path)
    try:
        if _is_special(path):
            path.write_bytes(content)
            return
        try:
            with partial.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            if path.exists():
                partial.chmod(path.stat().st_mode)
            _put_in_place(partial, path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror}") from None


def _put_in_place(partial: Path, path: Path) -> None:
    target = path.resolve()
    for pause in _RETRY_PAUSES:
        with contextlib.suppress(OSError):
            partial.replace(target)
            return
        time.sleep(pause)
    try:
        partial.replace(target)
    except OSError as error:
        spare = _keep_as_spare(partial, target)
        raise InputError(
            f"{path}: cannot replace it ({error.strerror}); is it open in another program?"
            f" The new content is saved as {spare}"
        ) from None


def _keep_as_spare(partial: Path, target: Path) -> Path:
    """Rename the new content to a free name, such as plan-2.json. A file that is saved often reuses that name."""
    if target in _spares:
        with contextlib.suppress(OSError):  # it may be open too
            return partial.replace(_spares[target])
    names = (target.with_stem(f"{target.stem}-{number}") for number in itertools.count(2))
    _spares[target] = partial.replace(next(name for name in names if not os.path.lexists(name)))
    return _spares[target]
