"""What an SNDlib file says, in the library's own terms, whichever of its two forms it has."""

import difflib
import warnings
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

import attrs

from hedgerow import HedgerowWarning
from hedgerow_plugins.formats.lines import Place
from hedgerow_plugins.formats.numbers import MAX_NUMBER


@attrs.frozen
class NodeRecord:
    place: Place
    name: str
    coordinates: tuple[float, float] | None


@attrs.frozen
class Module:
    capacity: float
    cost: float


@attrs.frozen
class Link:
    place: Place
    name: str
    source: str
    target: str
    installed: Module
    routing_cost: float
    setup_cost: float
    modules: tuple[Module, ...]


@attrs.frozen
class Demand:
    """`value` counts routing units, each of which takes `routing_unit` of a link's capacity."""

    place: Place
    name: str
    source: str
    target: str
    routing_unit: float
    value: float
    hop_limit: int | None

    def __attrs_post_init__(self) -> None:
        if self.routing_unit == 0:
            raise self.place.error("the routing unit is 0; it must be above 0, and is usually 1")
        if self.traffic > MAX_NUMBER:
            raise self.place.error(f"the demand is {self.traffic:g}; it must be from 0 to {MAX_NUMBER:g}")

    @property
    def traffic(self) -> float:
        return self.routing_unit * self.value


@attrs.frozen
class Document:
    """A network, or a demand matrix, which is a network without links.

    Attributes:
        demands: None if the file has no such section, as opposed to an empty one.
        restricted: the names of the demands that list admissible paths.
        meta: notes on the data, such as its `time` and `unit`.
        pixels: whether the file says that its coordinates are not geographical.
        unread: the parts of the file that are not in SNDlib's format, as a message names them.
    """

    path: Path
    nodes: Sequence[NodeRecord]
    links: Sequence[Link]
    demands: Sequence[Demand] | None
    restricted: Sequence[str]
    meta: dict[str, str]
    pixels: bool
    unread: Sequence[str]

    def __attrs_post_init__(self) -> None:
        _check_distinct("node", self.nodes)
        _check_distinct("link", self.links)
        _check_distinct("demand", self.demands or ())


@attrs.frozen
class Setting:
    """One choice of a model file, as it is written there."""

    place: Place
    key: str
    value: str


def _check_distinct(kind: str, records: Iterable[NodeRecord | Link | Demand]) -> None:
    seen: set[str] = set()
    for record in records:
        if record.name in seen:
            raise record.place.error(
                f"there is already a {kind} '{record.name}'; each needs an id of its own"
            )
        seen.add(record.name)


def check_ends(records: Iterable[Link | Demand], nodes: Collection[str]) -> None:
    for record in records:
        for end in (record.source, record.target):
            if end not in nodes:
                raise record.place.error(
                    f"'{record.name}' ends at '{end}', which is not a node of the network{suggestion(end, nodes)}"
                )


def amount(place: Place, word: str, what: str) -> float:
    """A capacity or a cost."""
    value = place.number(word, what)
    if not 0 <= value <= MAX_NUMBER:
        raise place.error(f"{what} is {value:g}; it must be from 0 to {MAX_NUMBER:g}")
    return abs(value)  # so that -0.00 is 0 in a name


def hop_limit(place: Place, word: str) -> int | None:
    if word.upper() == "UNLIMITED":
        return None
    if not word[:1].isdigit():
        raise place.error(f"the maximum path length is '{word[:40]}'; it must be a whole number or UNLIMITED")
    return place.whole(word, "the maximum path length")


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The end of a message, which offers the choice that is most like a wrong word."""
    folded = {choice.casefold(): choice for choice in choices}
    close = difflib.get_close_matches(word.casefold(), folded, n=1)
    return f"; did you mean '{folded[close[0]]}'?" if close else ""


def warn(path: Path, message: str) -> None:
    warnings.warn(f"{path}: {message}", HedgerowWarning, stacklevel=3)
