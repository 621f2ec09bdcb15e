"""Text files as numbered lines of words, with errors that say where."""

import contextlib
import math
import re
import unicodedata
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

import attrs
import numpy as np

from hedgerow import HedgerowWarning, InputError, read_text
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.formats.numbers import MAX_NUMBER

_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eEdD][+-]?[0-9]+)?")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060")) | {0x2212: "-"}


def tidy(text: str) -> str:
    """Text without invisible marks, with one way to write an accent and a minus."""
    return text if text.isascii() else unicodedata.normalize("NFC", text).translate(_INVISIBLE)


@attrs.frozen
class Place:
    """Somewhere in a file."""

    where: str

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.where}: {cause}")

    @contextlib.contextmanager
    def checking(self) -> Iterator[None]:
        """Say of any complaint in the block that it is about this place."""
        try:
            yield
        except InputError as error:
            raise error if str(error).startswith(self.where) else self.error(str(error)) from None

    def number(self, word: str, what: str) -> float:
        value = float(word.lower().replace("d", "e")) if _NUMBER.fullmatch(word) else math.nan
        if not math.isfinite(value):
            hint = "; write decimals with a point" if re.fullmatch(r"[+-]?\d+,\d+", word) else ""
            raise self.error(f"{what} is '{word[:40]}'; it must be a number{hint}")
        return value

    def whole(self, word: str, what: str, most: float = math.inf) -> int:
        value = self.number(word, what)
        if value != int(value) or not 1 <= value <= most:
            limits = "of 1 or more" if most == math.inf else f"from 1 to {most:,}"
            raise self.error(f"{what} is {word}; it must be a whole number {limits}")
        return int(value)


@attrs.frozen
class Line(Place):
    text: str

    @property
    def words(self) -> list[str]:
        return self.text.split()

    def numbers(self, words: Sequence[str], what: str) -> list[float]:
        return [self.number(word, what) for word in words]


def read_lines(path: Path, comment: str = "#") -> list[Line]:
    """The lines that hold something."""
    texts = enumerate(tidy(read_text(path)).split("\n"), 1)
    return [
        Line(f"{path}, line {n}", text) for n, text in texts if text.strip() and not text.startswith(comment)
    ]


def without_small_negatives(demands: Floats, places: Sequence[Place], source: object) -> Floats:
    """Demands, a row per place. Sampling leaves some a little below 0; those count as 0."""
    wrong = np.argwhere((demands < -0.01 * max(demands.max(), 0)) | (demands > MAX_NUMBER))
    if len(wrong):
        row, column = wrong[0]
        raise places[row].error(f"a demand is {demands[row, column]:g}; it must be from 0 to {MAX_NUMBER:g}")
    if count := int((demands < 0).sum()):
        message = f"{source}: {count} slightly negative demands (down to {demands.min():g}) are read as 0"
        warnings.warn(message, HedgerowWarning, stacklevel=2)
    return np.maximum(demands, 0)
