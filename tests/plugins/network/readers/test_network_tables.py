"""The tables state the whole model: directions, modules, depots, supplies and changes."""

import gzip
import math

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from hedgerow import InputError
from hedgerow_plugins.formats.sheets.writers import Xlsx, csv_bytes
from hedgerow_plugins.network import Arc, Change, Commodity, Network, Node, Supply
from hedgerow_plugins.network.outputs.table_writer import network_tables
from hedgerow_plugins.network.readers.tables import Tables
from table_support import COUNTRY, HARBOUR, content, folder, read


def country():
    """What the tables `COUNTRY` say."""
    west = {"unit_cost": 1.5, "direction": "two-way", "link": "west"}
    duplex = {"direction": "duplex", "status": "required", "max_count": None}
    arcs = [
        Arc("Pit", "Hub", fixed_cost=0, capacity=10, status="existing", max_count=2, name="old", **west),
        Arc("Hub", "Pit", fixed_cost=30.5, capacity=40, max_count=None, setup_cost=7, **west),
        Arc("Hub", "Town", fixed_cost=20, unit_cost=2, capacity=15, **duplex),
        Arc("Mill", "Town", fixed_cost=1250.75, unit_cost=1, choice="mode", name="rail"),
        Arc("Mill", "Town", fixed_cost=45, unit_cost=3, capacity=25, status="forbidden", choice="mode", name="road"),
    ]  # fmt: skip
    commodities = [
        Commodity(None, "Town", name="sand", product="bulk", unmet_cost=99),
        Commodity(None, "Hub", name="grit", product="bulk"),
        Commodity("Town", "Pit", name="post"),
    ]
    return Network(
        arcs,
        commodities,
        [[11, 4, 1], [6.5, 9, 2]],
        [0.75, 0.25],
        [[1.5] * 3, [1.5] * 3, [2] * 3, [0.25, 1, 1], [3] * 3],
        ["dry", "flood"],
        sites=[
            Node("Pit", latitude=50.5, longitude=-3.25),
            Node("Mill", latitude=51, longitude=2, fixed_cost=90, capacity=60, status="required"),
        ],
        supplies=[Supply("Pit", "bulk", capacity=35, unit_cost=0.5), Supply("Mill", "sand", unit_cost=2)],
        changes=[
            Change("flood", "old", capacity=0),
            Change("flood", "Hub<->Pit", capacity=0),
            Change("dry", "Hub<->Town", unit_cost=2.5),
        ],
    )


def test_every_table_and_column_means_what_it_says(tmp_path):
    network, warned = read(folder(tmp_path, COUNTRY))
    assert content(network) == content(country())
    assert not warned


def test_tables_may_be_gzipped(tmp_path):
    for name, text in COUNTRY.items():
        (tmp_path / f"{name}.csv.gz").write_bytes(gzip.compress(text.encode()))
    assert Tables().recognizes(tmp_path)
    assert content(read(tmp_path)[0]) == content(country())
    with pytest.raises(InputError, match=r"both 'arcs.csv' and 'arcs.csv.gz' hold the arcs"):
        read(folder(tmp_path, COUNTRY))


@pytest.mark.parametrize(
    ("changes", "arcs"),
    [
        ("arc,capacity\nflood,OLD,0", ["old"]),
        ("arc,capacity\nflood,west,0", ["old", "Hub<->Pit"]),
        ("link,capacity\nflood,west,0", ["old", "Hub<->Pit"]),
        ("from,to,capacity\nflood,Hub,Pit,0", ["old", "Hub<->Pit"]),
        ("from,to,capacity\nflood,Mill,Town,0", ["rail", "road"]),
    ],
)
def test_a_change_is_for_an_arc_or_for_a_whole_link(tmp_path, changes, arcs):
    network, _ = read(folder(tmp_path, COUNTRY, changes=f"scenario,{changes}\n"))
    assert network.changes == tuple(Change("flood", arc, capacity=0) for arc in arcs)


def test_naming_one_size_by_the_name_of_its_link_gives_a_warning(tmp_path):
    arcs = HARBOUR["arcs"] + "Quay,Yard,95,1,30\n"
    network, warned = read(folder(tmp_path, arcs=arcs, changes="scenario,arc,capacity\nstorm,Quay->Yard,0\n"))
    assert network.changes == (Change("storm", "Quay->Yard", capacity=0),)
    assert "'Quay->Yard#2' stays as it is" in warned


@pytest.mark.parametrize(
    ("table", "old", "new", "message"),
    [
        ("arcs", "duplex", "sideways", "line 4: direction is 'sideways'; it must be one-way, two-way or duplex"),
        ("arcs", "REQUIRED", "planned", "line 4: status is 'planned'"),
        ("arcs", "Existing,2", "Existing,inf", "line 2: an existing arc cannot have an unlimited"),
        ("arcs", "Existing,2", "Existing,2.5", "line 2: max count is 2.5"),
        ("arcs", "Existing,2,", "Existing,2,8", "line 3: the setup cost is 7, but line 2 gives this link 8"),
        ("arcs", "30.5", "", "line 3: 'fixed_cost' is empty"),
        ("arcs", "mode", "Yes", "line 5: choice is 'Yes'"),
        ("arcs", ",status", ",stauts", "line 1: .*Did you mean 'status'"),
        ("nodes", "Mill,51", "Mil,51", "line 3: unknown depot.*Did you mean 'Mill'"),
        ("nodes", "Mill,51", "pit,51", "line 3: this node is already given in line 2"),
        ("nodes", "50.5", "", "line 2: .*one coordinate of two"),
        ("nodes", "50.5", "95", "line 2: latitude is 95"),
        ("nodes", "lng", "east", "line 1: there is no column 'longitude'"),
        ("nodes", "fixed_cost", "site cost", "line 1: the column 'site cost' may be 'fixed_cost'"),
        ("commodities", "post,Town", "post,", "line 4: commodity 'post' has no origin, and no supply"),
        ("supplies", "Mill,sand", "Mill,post", "line 3: this supply serves nothing"),
        ("supplies", "Mill,sand", "Mill,snad", "line 3: unknown commodity or product 'snad'"),
        ("supplies", "Mill,sand", "Mil,sand", "line 3: unknown node"),
        ("supplies", "35", "-35", "line 2: capacity is -35"),
        ("supplies", "limit", "stock", "line 1: the column 'stock' may be 'capacity'"),
        ("costs", "0.25", "1e99", "line 2: unit cost is 1e[+]99"),
        ("changes", "flood", "flod", "line 2: unknown scenario 'flod'. Did you mean 'flood'"),
        ("changes", "Pit,Hub", "Town,Mill", "line 2: unknown arc 'Town->Mill'; there is one the other way"),
        ("changes", "Hub,0,", "Hub,,", "line 2: it gives neither"),
        ("changes", "Hub,0,", "Hub,-,", "line 2: 'capacity' is '-', which may mean 0 or nothing"),
        ("changes", "Hub,0,", "Hub,-1,", "line 2: capacity is -1"),
        ("changes", "dry,Town,Hub,", "flood,Hub,Pit,3", "line 3: the capacity of 'old' is already given in line 2"),
    ],
)  # fmt: skip
def test_faults_are_located(tmp_path, table, old, new, message):
    with pytest.raises(InputError, match=f"{table}.csv, {message}"):
        read(folder(tmp_path, COUNTRY, **{table: COUNTRY[table].replace(old, new)}))


def test_without_supplies_an_origin_is_needed(tmp_path):
    with pytest.raises(InputError, match=r"commodities.csv, line 2: 'origin' is empty"):
        read(folder(tmp_path, COUNTRY, supplies=None))


def test_columns_and_tables_that_only_share_a_name_stay_notes(tmp_path):
    arcs = "from,to,fixed_cost,unit_cost,capacity,status,direction,line,section\n"
    arcs += "".join(f"{row},planned,north,L1,S1\n" for row in HARBOUR["arcs"].splitlines()[1:])
    network, warned = read(folder(tmp_path / "own", arcs=arcs, changes="date,what\n2031-05-02,new prices\n"))
    assert content(network) == content(read(folder(tmp_path / "plain"))[0])
    assert "'status' holds none of candidate" in warned
    assert "changes.csv: not reading it" in warned


def test_dead_ends_are_told_from_two_way_links_and_supplies(tmp_path):
    def warned(name, rows, **tables):
        return read(folder(tmp_path / name, COUNTRY, arcs=COUNTRY["arcs"] + rows, **tables))[1]

    assert not warned("through", ",Hub,Ford,1,1,,duplex,,,,,\n,Town,Ford,1,1,,duplex,,,,,\n")
    assert "no flow can pass through 'Twon'" in warned("spur", ",Hub,Twon,1,1,,two-way,,,,,\n")
    assert "through 'Mill'" in warned("idle", "", supplies="node\nPit\n")


NAMES = st.sampled_from(["Aa", "B b", "3", "Çé"])
AMOUNTS = st.sampled_from([0, 1, 2, 3, 1.234, 1e-7, 1200.5])
LIMITS = AMOUNTS | st.just(math.inf)
STATUSES = st.sampled_from(["candidate", "required", "forbidden"])
ARCS = st.builds(
    Arc,
    NAMES,
    NAMES,
    fixed_cost=AMOUNTS,
    unit_cost=AMOUNTS,
    capacity=LIMITS,
    direction=st.sampled_from(["one-way", "two-way", "duplex"]),
    status=STATUSES,
    max_count=st.sampled_from([1, 4, None]),
    setup_cost=st.sampled_from([0, 5]),
    choice=st.sampled_from(["", "c"]),
    link=st.sampled_from(["", "l"]),
    name=st.just(""),
).filter(lambda arc: not (arc.choice and arc.status == "required"))  # two such would contradict


@st.composite
def networks(draw):
    def table(height, width):
        return [[draw(AMOUNTS) for _ in range(width)] for _ in range(height)]

    arcs = draw(st.lists(ARCS, min_size=1, max_size=3))
    arcs += arcs[: draw(st.integers(0, 1))]
    names = draw(st.sets(st.sampled_from(["", "scenario", "demand", "origin", "ID", "x (t)"]), min_size=1))
    commodities = [
        Commodity(draw(st.none() | NAMES), draw(NAMES), unmet_cost=draw(st.none() | AMOUNTS), name=name)
        for name in sorted(names)
    ]
    count = draw(st.integers(1, 4))
    weights = np.array([draw(st.integers(1, 2)) for _ in range(count)])
    supplied = any(not commodity.origin for commodity in commodities)
    first = Network(arcs, [Commodity("Aa", "3")], [[1]]).arc_names[0]
    return Network(
        arcs,
        commodities,
        table(count, len(names)),
        weights / weights.sum(),
        table(len(arcs), len(names)),
        sites=[Node(arcs[0].source, x=-1.5, y=draw(AMOUNTS), fixed_cost=draw(st.none() | AMOUNTS))],
        supplies=[Supply(draw(NAMES), capacity=draw(LIMITS))] if supplied else [],
        changes=[Change("1", first, capacity=draw(LIMITS), unit_cost=draw(st.none() | AMOUNTS))],
    )


@settings(max_examples=40)
@given(networks())
def test_any_network_is_written_so_that_it_reads_back(tmp_path_factory, network):
    path = tmp_path_factory.mktemp("written")
    for table in network_tables(network):
        (path / f"{table.name}.csv").write_bytes(csv_bytes(table))
    assert content(read(path)[0]) == content(network)


def test_a_written_workbook_reads_back(tmp_path):
    (tmp_path / "n.xlsx").write_bytes(Xlsx().tables("", network_tables(country()))[""])
    network, warned = read(tmp_path / "n.xlsx")
    assert content(network) == content(country())
    assert not warned
