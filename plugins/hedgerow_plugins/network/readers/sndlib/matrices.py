"""Scenarios from SNDlib's demand matrices: a folder of them, or one."""

import re
from collections.abc import Sequence
from pathlib import Path

import attrs
import numpy as np

from hedgerow import InputError
from hedgerow_plugins.arrays import Floats, Ints
from hedgerow_plugins.formats.lines import Place, without_small_negatives
from hedgerow_plugins.formats.memory import check_memory
from hedgerow_plugins.formats.paths import unpacked
from hedgerow_plugins.formats.sheets.cells import listing
from hedgerow_plugins.network.data.network import DEMAND_BYTES, check_size
from hedgerow_plugins.network.data.parts import Commodity
from hedgerow_plugins.network.readers.sndlib.forms import kind_of, read_document
from hedgerow_plugins.network.readers.sndlib.records import Demand, Document, check_ends, warn


@attrs.frozen(eq=False)
class Scenarios:
    """`demands` has a row per name and a column per commodity."""

    commodities: list[Commodity]
    demands: Floats
    names: list[str]


@attrs.frozen(eq=False)
class _Matrix:
    """What is kept of a file, since a folder may hold tens of thousands. `lowest` is for an error to name."""

    path: Path
    time: str
    columns: Ints
    traffic: Floats
    lowest: Place


class _Columns:
    """The network's commodities, followed by one for each further pair of nodes that a matrix has."""

    def __init__(self, commodities: Sequence[Commodity]) -> None:
        self.commodities = list(commodities)
        self._by_id = {(c.name, c.origin, c.destination): column for column, c in enumerate(commodities)}
        self._by_pair: dict[tuple[str, str], int] = {}
        for column, commodity in enumerate(commodities):
            self._by_pair.setdefault((commodity.origin, commodity.destination), column)

    def of(self, demand: Demand) -> int:
        """The id only tells apart several demands that the network has between the same nodes."""
        pair = (demand.source, demand.target)
        if pair not in self._by_pair:
            self._by_pair[pair] = len(self.commodities)
            self.commodities.append(Commodity(*pair))
        return self._by_id.get((demand.name, *pair), self._by_pair[pair])


def read_matrices(path: Path, network: Document, commodities: Sequence[Commodity]) -> Scenarios:
    """Equally likely scenarios, in which a pair that a matrix leaves out has no demand."""
    files = _files(path, network.path) if path.is_dir() else [path]
    check_size(0, len(commodities), len(files))
    nodes, columns = {node.name for node in network.nodes}, _Columns(commodities)
    matrices: list[_Matrix] = []
    units: dict[str, str] = {}
    remarks: dict[str, list[str]] = {}
    for file in files:
        document = read_document(file)
        if document.demands is None:
            raise InputError(f"{file}: it has no section of demands, which a demand matrix needs")
        check_ends(document.demands, nodes)
        matrices.append(_matrix(document, [d for d in document.demands if d.source != d.target], columns))
        check_size(0, len(columns.commodities), len(files))
        if unit := document.meta.get("unit"):
            units.setdefault(unit.upper(), file.name)
        for remark in _remarks(document):
            remarks.setdefault(remark, []).append(file.name)
    for remark, affected in remarks.items():
        warn(path, f"{remark}: {listing(affected)}")
    _compare_units(path, network, units)
    if not columns.commodities:
        raise InputError(f"{path}: there is no demand between two nodes, here or in {network.path}")
    named = _named(path, matrices)
    size = len(named) * len(columns.commodities)
    check_memory(path, f"{size:,} demands", size * DEMAND_BYTES)
    demands = np.zeros((len(named), len(columns.commodities)))
    for row, matrix in zip(demands, named.values(), strict=True):
        np.add.at(row, matrix.columns, matrix.traffic)
    places = [matrix.lowest for matrix in named.values()]
    return Scenarios(columns.commodities, without_small_negatives(demands, places, path), list(named))


def _files(folder: Path, network: Path) -> list[Path]:
    try:
        entries = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"{folder}: cannot read it: {error.strerror}") from None
    check_size(0, 0, len(entries))
    files = [file for file in entries if kind_of(file) == "network" and not file.samefile(network)]
    others = [file.name for file in sorted(set(entries) - set(files))]
    if not files:
        found = f"only {listing(others)}; name a history by its file" if others else "nor anything else"
        raise InputError(f"{folder}: it holds no SNDlib demand matrix, {found}")
    if others:
        warn(folder, f"these are not demand matrices, and are not read: {listing(others)}")
    return files


def _matrix(document: Document, demands: Sequence[Demand], columns: _Columns) -> _Matrix:
    traffic = np.array([demand.traffic for demand in demands], dtype=np.float64)
    return _Matrix(
        document.path,
        document.meta.get("time", ""),
        np.array([columns.of(demand) for demand in demands], dtype=np.int64),
        traffic,
        demands[int(traffic.argmin())].place if demands else Place(str(document.path)),
    )


def _remarks(document: Document) -> list[str]:
    """What a matrix holds besides its demands."""
    remarks = []
    if document.links:
        remarks.append("only the demands are read of these files, not their links")
    if document.restricted or any(demand.hop_limit for demand in document.demands or ()):
        remarks.append("the hop limits and admissible paths of these matrices are not modelled")
    if document.unread:
        remarks.append("these matrices have parts that are not SNDlib's, and are not read")
    return remarks


def _compare_units(path: Path, network: Document, units: dict[str, str]) -> None:
    """`units` has the first file in each."""
    if own := network.meta.get("unit"):
        units = {**units, own.upper(): network.path.name}
    if len(units) > 1:
        found = listing([f"{file} is in {unit}" for unit, file in units.items()])
        warn(path, f"the units differ, and the numbers are not converted: {found}")


def _named(path: Path, matrices: Sequence[_Matrix]) -> dict[str, _Matrix]:
    """By time if each has its own, or else by file; in the order of those names."""
    times = [matrix.time for matrix in matrices if matrix.time]
    by_time = len(set(times)) == len(matrices)
    named: dict[str, _Matrix] = {}
    for matrix in matrices:
        name = matrix.time if by_time else bare_name(matrix.path)
        if (other := named.setdefault(name, matrix)) is not matrix:
            raise InputError(f"{matrix.path}: {other.path.name} also holds the matrix '{name}'; keep one")
    if len(set(times)) < len(times):
        warn(path, "several matrices state the same time; each is a scenario, named by its file")
    return {name: named[name] for name in sorted(named, key=_natural)}


def bare_name(path: Path) -> str:
    """A file's name without the endings that only tell its form."""
    path = unpacked(path)
    return path.stem if path.suffix.lower() in (".txt", ".xml") else path.name


def _natural(name: str) -> list[tuple[int, str]]:
    """A sort key that puts hour-2 before hour-10. Of two numbers, the one with more digits is the larger."""
    parts = re.split(r"0*([0-9]+)", name)
    return [(len(part) if position % 2 else 0, part) for position, part in enumerate(parts)]
