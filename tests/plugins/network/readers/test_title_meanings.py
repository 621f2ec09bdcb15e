"""What a title or a keyword says of a column is honoured or refused, and rules that surprise are told."""

import re

import pytest

import hedgerow
from hedgerow import HedgerowWarning, InputError
from hedgerow_plugins.network.readers.design import read_design
from support import solve
from table_support import HARBOUR, content, folder, read, workbook

ARCS, SCENARIOS = HARBOUR["arcs"], HARBOUR["scenarios"]


def titled(fixed="fixed_cost", unit="unit_cost", capacity="capacity", salt="salt"):
    arcs = ARCS.replace("fixed_cost,unit_cost,capacity", f"{fixed},{unit},{capacity}")
    return {"arcs": arcs, "scenarios": SCENARIOS.replace("salt", salt)}


def with_column(title, *cells, table=ARCS):
    return "".join(f"{line},{cell}\n" for line, cell in zip(table.splitlines(), (title, *cells), strict=True))


def cost(path):
    return solve(hedgerow.read(path), gap=0).objective


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (titled(capacity="capacity (min)"), "'min' in 'capacity .min.' changes what the column means"),
        (titled(capacity="Capacity [at least; t]"), "'least' in"),
        (titled(capacity="capacity %"), "'%' in"),
        (titled(salt="salt (t-km)"), "'t-km' in"),
        (titled(salt="Salt (% of plan)"), "'%' in"),
        (titled(fixed="fixed cost (EUR/MW)"), "is a rate per amount"),
        (titled(unit="unit cost (EUR/tkm)"), "needs one column of lengths"),
        (titled(unit="unit cost (EUR/kg)", salt="salt (t)"), "in different units"),
        (titled(unit="unit cost (EUR per 100 kg)", capacity="capacity (kg)"), "in different units"),
        (titled(unit="unit cost (EUR/pallet)", salt="salt (t)"), "in different units"),
        (titled(unit="unit cost (EUR/truck)", salt="salt (t)"), "in different units"),
        (titled("fixed cost (EUR)", "unit cost (EUR/t)", "capacity (kt)"), "in different units"),
        (titled("fixed cost (EUR/year)", salt="salt (t/week)"), "for different periods"),
        (titled("fixed cost (p.a.)", capacity="capacity (daily)"), "for different periods"),
        (titled("fixed cost (EUR per 5 years)", salt="salt per year"), "for different periods"),
        ({"nodes": "name,capacity (minimum)\nYard,5\n"}, "nodes.csv, line 1: 'minimum' in"),
        ({"changes": "scenario,arc,capacity (lost)\nstorm,Quay->Yard,2\n"}, "changes.csv, line 1: 'lost' in"),
        ({"costs": "arc,commodity,cost (EUR/t/km)\nQuay->Yard,salt,2\n"}, "costs.csv, line 1: .* per distance"),
        ({"arcs": with_column("max count (min)", 2, 2, 2)}, "'min' in"),
        ({"arcs": with_column("Bidirectional", "yes", "no", "no")}, "line 2: .* share the capacity"),
        ({"arcs": with_column("two-way", "yes", "maybe", "no")}, "line 3: 'two-way' is 'maybe'"),
        ({"arcs": with_column("oneway", "yes", "", "yes")}, "line 3: 'oneway' is empty"),
        ({"arcs": with_column("direction", "Y", "N", "N")}, "line 2: direction is 'Y'"),
        ({"arcs": with_column("direction,two way", "one-way,1", ",0", ",0")}, "line 2: .* contradicts"),
        ({"arcs": with_column("required,excluded", "x,x", ",", ",")}, "line 2: .* contradicts"),
    ],
)  # fmt: skip
def test_a_meaning_that_is_not_read_is_refused(tmp_path, tables, message):
    with pytest.raises(InputError, match=message):
        read(folder(tmp_path, **tables))


@pytest.mark.parametrize(
    "tables",
    [
        titled(capacity="capacity (max)"),
        titled(capacity="capacity (t/min)", salt="salt (t per minute)"),
        titled("fixed cost (EUR incl. 19% VAT)", "unit cost (EUR/t; 2031 prices)", "capacity (t per module)"),
        titled("fixed cost (EUR/week)", "unit cost (EUR/t)", salt="salt (t/week)"),
        titled("fixed cost (EUR/year)", "unit cost (EUR/t/year)", salt="salt (t/week)"),
        titled("fixed cost (EUR/year)", "unit cost (EUR per Gbit/s)", "capacity (Gbit/s)"),
        titled("fixed cost (kEUR)", "unit cost (EUR/t)", "capacity (kt)"),
        titled(unit="unit cost (EUR/truck)", capacity="capacity (trucks)"),
    ],
)
def test_units_that_agree_change_nothing(tmp_path, tables):
    network, warned = read(folder(tmp_path / "titled", **tables))
    assert (content(network), warned) == (content(read(folder(tmp_path / "plain"))[0]), "")


def test_periods_may_differ_where_routing_is_free(tmp_path):
    arcs = "from,to,fixed cost (EUR/year),capacity (t/day)\nQuay,Yard,70,20\nYard,Shop,40,20\n"
    assert cost(folder(tmp_path, arcs=arcs)) == 110


def test_a_commoditys_own_name_is_no_unit(tmp_path):
    tables = {name: text.replace("salt", "salt (min 98%)") for name, text in HARBOUR.items()}
    assert read(folder(tmp_path, tables))[0].demands.tolist() == [[3, 2], [8, 5]]


ROADS = {
    "arcs": "from,to,fixed cost (EUR/km),RATE,LENGTH\nPit,Town,2,0.1,500\nPit,Hub,3,0.2,40\nHub,Town,3,0.2,60\n",
    "commodities": "origin,destination,demand (t)\nPit,Town,10\n",
}


def roads(path, rate="unit cost (EUR/t/km)", length="length (km)", **others):
    return folder(path, ROADS, arcs=ROADS["arcs"].replace("RATE", rate).replace("LENGTH", length), **others)


@pytest.mark.parametrize(
    ("rate", "length", "expected"),
    [
        ("unit cost (EUR/t/km)", "Distance [km]", 3 * 100 + 10 * 0.2 * 100),
        ("unit cost per tonne-km", "km", 3 * 100 + 10 * 0.2 * 100),
        ("unit cost (€/tkm)", "length_m", 3 * 0.1 + 10 * 0.2 * 0.1),
        ("unit cost (EUR per t and 100 km)", "length (km)", 3 * 100 + 10 * 0.2),
        ("unit cost (EUR per ton-mile)", "miles", 3 * 160.9344 + 10 * 0.2 * 100),
        ("unit cost (EUR/t)", "length (km)", 3 * 100 + 10 * 0.4),
    ],
)
def test_a_rate_per_distance_is_multiplied_by_the_length(tmp_path, rate, length, expected):
    assert cost(roads(tmp_path, rate, length)) == pytest.approx(expected)


def test_a_rate_per_distance_leaves_nothing_to_guess(tmp_path):
    with pytest.raises(InputError, match="lengths with their unit"):
        read(roads(tmp_path, length="distance"))
    with pytest.raises(InputError, match=r"changes.csv, line 1: 'unit_cost' replaces"):
        read(roads(tmp_path, changes="scenario,arc,unit_cost\n1,Pit->Hub,3\n"))
    assert (
        read(roads(tmp_path, changes="scenario,arc,unit_cost per unit\n1,Pit->Hub,3\n"))[0]
        .changes[0]
        .unit_cost
        == 3
    )
    (tmp_path / "arcs.csv").write_text((tmp_path / "arcs.csv").read_text().replace(",40", ","))
    with pytest.raises(InputError, match=r"line 3: .* needs a length"):
        read(tmp_path)


UNLIMITED = re.sub(r",\w+\n", "\n", ARCS)


@pytest.mark.parametrize(
    ("arcs", "direction"),
    [
        (with_column("Bidirectional", "TRUE", "FALSE", "", table=UNLIMITED), "two-way"),
        (with_column("is_oneway", "no", "yes", "yes", table=UNLIMITED), "two-way"),
        (with_column("Two-way? (Y/N)", "Y", "N", "N"), "two-way"),
        (with_column("duplex", "x", "", ""), "duplex"),
        (with_column("both ways", 1, 0, 0).replace("capacity", "capacity (t each way)"), "duplex"),
        (
            with_column("direction", "two-way", "", "").replace("capacity", "capacity (per direction)"),
            "duplex",
        ),
    ],
)
def test_a_column_of_yes_and_no_gives_the_direction(tmp_path, arcs, direction):
    network, warned = read(folder(tmp_path, arcs=arcs))
    assert ([arc.direction for arc in network.arcs], warned) == ([direction, "one-way", "one-way"], "")


@pytest.mark.parametrize(
    "arcs",
    [
        with_column("status", "Include", "Consider", "EXCLUDE"),
        with_column("Required?,Excluded", "yes,no", "no,no", "no,yes"),
    ],
)
def test_other_ways_to_give_a_status(tmp_path, arcs):
    network, warned = read(folder(tmp_path, arcs=arcs))
    assert ([arc.status for arc in network.arcs], warned) == (["required", "candidate", "forbidden"], "")


YEARS = SCENARIOS.replace("calm", "2030").replace("storm", "2031")


@pytest.mark.parametrize(
    ("tables", "warning"),
    [
        ({"scenarios": YEARS}, "the years 2030, 2031 are read as equally likely"),
        ({"scenarios": "year,salt,rope\n1,3,2\n2,8,5\n"}, "the years 1, 2 are"),
        ({"scenarios": "commodity,FY2030,FY2031\nsalt,3,8\nrope,2,5\n"}, "the years FY2030, FY2031 are"),
        ({"scenarios": "year,from,to,demand\n2030,Quay,Shop,3\n2031,Quay,Shop,8\n"}, "the years 2030, 2031 are"),
        ({"scenarios": "year,month,from,to,demand\n2030,1,Quay,Shop,3\n2031,1,Quay,Shop,8\n"}, ""),
        ({"scenarios": with_column("probability", 0.5, 0.5, table=YEARS)}, ""),
        ({"nodes": "name,status,fixed_cost\nYard,existing,500\n"}, "nodes.csv, line 2: the fixed cost .* not charged"),
        ({"nodes": "name,status,fixed_cost\nYard,existing,0\n"}, ""),
        ({"arcs": with_column("existing", "no", "yes", "yes")}, "line 3: .* not charged, here and in 1 more"),
        ({"arcs": with_column("status", "include", "include", "exclude")}, "'include' means that it must be built"),
        ({"arcs": with_column("", 1.2, 1.2, 1.2)}, "ignoring the columns F .it has no title"),
        (titled(capacity="capacity (t/shift)"), "'per shift' in .* is not understood"),
    ],
)  # fmt: skip
def test_a_rule_that_may_surprise_is_told(tmp_path, tables, warning):
    _, warned = read(folder(tmp_path, **tables))
    assert re.search(warning, warned) if warning else not warned


def test_an_untitled_column_in_a_workbook_is_a_note(tmp_path):
    network, warned = read(workbook(tmp_path / "n.xlsx", HARBOUR | {"arcs": with_column("", 1.2, 1.2, 1.2)}))
    assert content(network) == content(read(folder(tmp_path / "plain"))[0])
    assert "ignoring the columns F (it has no title)" in warned
    with pytest.raises(InputError, match="row 3: it has more cells than the header"):
        read(workbook(tmp_path / "n.xlsx", HARBOUR | {"arcs": with_column("", "", 5, "")}))


@pytest.mark.filterwarnings("error::hedgerow.HedgerowWarning")
def test_a_failure_does_not_protect_priced_demand(tmp_path):
    tables = {
        "arcs": "name,from,to,fixed_cost\nmain,A,B,10\nspare,A,B,15\n",
        "scenarios": "scenario,probability,k\nintact,1,5\ncut,0,5\n",
        "changes": "scenario,arc,capacity\ncut,main,0\n",
    }
    assert cost(folder(tmp_path, tables, commodities="name,from,to\nk,A,B\n")) == 15
    with pytest.warns(
        HedgerowWarning, match="scenario 'cut' has probability 0, so it does not protect .* 'k'"
    ):
        assert cost(folder(tmp_path, tables, commodities="name,from,to,unmet_cost\nk,A,B,1000\n")) == 10


def test_counts_that_a_solver_or_a_formula_returned_are_whole(tmp_path):
    problem = hedgerow.read(folder(tmp_path / "n", arcs=with_column("max_count", 2.9999999, 1, 1)))
    assert problem.first_stage.upper.tolist() == [3, 1, 1]
    (tmp_path / "d.csv").write_text("name,value\nQuay->Yard,2.0000003\nYard->Shop,-1e-7\nQuay->Shop,0.5\n")
    assert list(read_design(tmp_path / "d.csv", problem, "").values()) == [2, 0, 0.5]
