"""Nothing in a planner's sheets that changes the model is dropped or guessed in silence."""

import math
import re

import pytest

from hedgerow import InputError
from table_support import COUNTRY, HARBOUR, WORKBOOKS, content, folder, read, workbook

ARCS, SCENARIOS = HARBOUR["arcs"], HARBOUR["scenarios"]
UNNAMED = "salt,rope\n3,2\n8,5\n"


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return content(read(folder(tmp_path_factory.mktemp("clean")))[0])


def with_column(table, title, *cells):
    return "".join(f"{line},{cell}\n" for line, cell in zip(table.splitlines(), (title, *cells), strict=True))


@pytest.mark.parametrize(
    ("table", "text", "warning"),
    [
        ("arcs", ARCS.replace("from,to", "Origin,Destination"), ""),
        ("arcs", ARCS.replace("capacity", "Capacity in pallets per day"), ""),
        ("arcs", ARCS.replace("fixed_cost,unit_cost", "fixed_cost_eur,Unit cost (€/t)"), ""),
        ("arcs", ARCS.replace("fixed_cost", "Fixed cost ('000)"), "may be in different units"),
        ("arcs", ARCS + "\nPrices of last spring\nchecked\n", "line 6: ignoring the note 'Prices"),
        ("arcs", ARCS + "Source: survey, 2031\n", "line 5: ignoring the note"),
        ("arcs", ARCS.replace(",9\n", ",9,,ask the port\n"), "line 3: ignoring the notes beside"),
        ("arcs", ARCS.replace("from", "Shop,Quay,5,5,5\nfrom"), "line 1: .* stands above the header"),
        ("arcs", "".join(f"{n},{row}\n" for n, row in zip(["", 0, 1, 2], ARCS.split(), strict=True)), "no title"),
        ("scenarios", SCENARIOS.replace("salt,rope", "SALT [kg],Rope kg"), ""),
        ("scenarios", "commodity,calm,storm\nrope,2,5\nsalt,3,8\n", ""),
        ("scenarios", "calm,storm,goods,remark\n2,5,rope,\n3,8,salt,checked\n", "ignoring column D"),
        ("scenarios", "Our forecast\n,calm,storm\nProbability,50%,50%\nSalt (t),3,8\nrope,2,5\n", ""),
        ("scenarios", "scenario,commodity,quantity\ncalm,salt,3\ncalm,rope,2\nstorm,rope,5\nstorm,salt,8\n", ""),
        ("scenarios", with_column(SCENARIOS, "Total", 5, 13), "ignoring the columns 'Total'"),
        ("forecast", SCENARIOS, "not reading 'forecast.csv'"),
    ],
)  # fmt: skip
def test_ordinary_layouts_read_as_the_clean_tables(tmp_path, clean, table, text, warning):
    network, warned = read(folder(tmp_path, **{table: text}))
    assert content(network) == clean
    assert re.search(warning, warned) if warning else not warned


@pytest.mark.parametrize(
    ("table", "text", "message"),
    [
        ("arcs", ARCS.replace("capacity", "Durchsatz"), "line 1: the column 'Durchsatz' may be 'capacity'"),
        ("arcs", ARCS.replace("capacity", "Capacity used"), "line 1: .*'capacity'"),
        ("arcs", ARCS.replace("unit_cost", "Toll per km"), "line 1: the column 'Toll per km' may be 'unit_cost'"),
        ("arcs", ARCS.replace(",capacity", ","), "line 1: the column E .it has no title. may be 'capacity'"),
        ("arcs", ARCS.replace(",9\n", ",-\n"), "line 3: 'capacity' is '-', which may mean 0 or nothing"),
        ("arcs", ARCS + "Shop", "line 5: .*cut short"),
        ("arcs", ARCS.replace("Yard,Shop", "#REF!,Shop"), "line 3: 'from' is #REF!"),
        ("arcs", ARCS.replace("fixed_cost,unit_cost", "FixedCost [MEUR],UnitCost [EUR]"), "line 1: .*different units"),
        ("arcs", ARCS.replace(",70,1,", ",$70,£1,"), "line 1: .*different units"),
        ("arcs", "from;to;fixed_cost;capacity;rev\nQuay;Shop;1.300;7;1.5\n", "line 2: .*two ways"),
        ("commodities", with_column(HARBOUR["commodities"], "Shortage fee", 9, 9), "line 1: .*may be 'unmet_cost'"),
        ("scenarios", with_column(SCENARIOS, "Todennäköisyys", 0.8, 0.2), "line 1: .*may be the 'probability'"),
        ("scenarios", with_column(SCENARIOS, "Frequency", 300, 65), "line 1: .*may be 'probability'"),
        ("scenarios", SCENARIOS + "Yhteensä,11,7\n", "line 4: 'Yhteensä' holds the sum"),
        ("scenarios", SCENARIOS + "Moyenne,5.5,3.5\nMax,8,5\n", "line 4: 'Moyenne' holds the mean"),
        ("scenarios", SCENARIOS + "gale,9,6\nMean demand,6.67,4.33\n", "line 5: 'Mean demand' holds the mean"),
        ("scenarios", SCENARIOS + "gale,9,6\nfog,1,3\nKeskiarvo,5.25,4\n", "line 6: 'Keskiarvo' holds the mean"),
        ("scenarios", SCENARIOS.replace("calm", "Year,11,7\ncalm"), "line 2: 'Year' holds the sum"),
        ("scenarios", UNNAMED + "11,7\n", "line 4: this row holds the sum"),
        ("scenarios", UNNAMED + "\n5.5,3.5\n", "line 5: this row holds the mean"),
        ("scenarios", "commodity,calm,storm,Summe\nrope,2,5,7\nsalt,3,8,11\n", "column D: 'Summe' holds the sum"),
        ("scenarios", "item,2030,2031\nKans,0.9,0.1\nrope,2,5\nsalt,3,8\n", "column A: .*'Kans' sums to 1"),
        ("scenarios", "commodity,calm,storm\nrope,2,5\nsalt,3,x\n", "line 3, column C: 'salt' is 'x'"),
        ("scenarios", with_column(SCENARIOS + "Razem,11,7\n", "prob", 0.5, 0.5, 1), "line 4: .*row of totals"),
    ],
)  # fmt: skip
def test_what_would_be_a_guess_is_refused(tmp_path, table, text, message):
    with pytest.raises(InputError, match=f"{table}.csv, {message}"):
        read(folder(tmp_path, **{table: text}))


@pytest.mark.parametrize(
    "rows",
    [
        "low,1,2\nmid,2,4\nhigh,3,6",
        "s1,3,2\ns2,8,5\ns3,11,7",
        "east,3,0\nwest,0,5\neverywhere,3,5",
        "dry,3,2\naverage,5,4\nwet,7,6",
        "calm,3,2\nstorm,3,2\nfog,3,2",
    ],
)
def test_scenarios_that_only_resemble_a_summary_count(tmp_path, rows):
    network, warned = read(folder(tmp_path, scenarios=f"scenario,salt,rope\n{rows}\n"))
    assert (len(network.demands), warned) == (3, "")


def test_a_probability_shows_that_a_scenario_is_meant(tmp_path):
    rows = with_column(SCENARIOS + "Average,5.5,3.5\n", "probability", 0.25, 0.25, 0.5)
    assert read(folder(tmp_path, scenarios=rows))[0].probabilities.tolist() == [0.25, 0.25, 0.5]
    assert "counts as one more" in read(folder(tmp_path, scenarios=SCENARIOS + "fog,5.5,3.5\n"))[1]


@pytest.mark.parametrize("column", [("Weight", 0.8, 0.2), ("Prob %", 80, 20), ("Probability (%)", 0.8, 0.2)])
def test_probabilities_under_other_titles(tmp_path, column):
    network, _ = read(folder(tmp_path, scenarios=with_column(SCENARIOS, *column)))
    assert network.probabilities.tolist() == [0.8, 0.2]


def test_a_dash_and_a_missing_row_are_no_demand(tmp_path):
    long = "scenario,commodity,demand\ncalm,salt,\u2013\nstorm,rope,5\nstorm,salt,8\n"
    network, warned = read(folder(tmp_path, scenarios=long))
    assert network.demands.tolist() == [[0, 0], [8, 5]]
    assert "1 of the 4 demands have no row" in warned


def test_capacity_and_unit_cost_are_optional_beside_plain_notes(tmp_path):
    arcs = "from,to,fixed_cost,Length (km),survey no\nQuay,Yard,70,3.5,17\nYard,Shop,40,2,18\n"
    network, warned = read(folder(tmp_path, arcs=arcs))
    assert [(arc.unit_cost, arc.capacity) for arc in network.arcs] == [(0, math.inf)] * 2
    assert "ignoring the columns 'Length (km)', 'survey no'" in warned


def test_amounts_in_different_units_are_refused(tmp_path):
    arcs, scenarios = ARCS.replace("capacity", "capacity (Gbit/s)"), SCENARIOS.replace("salt", "salt (Mbps)")
    with pytest.raises(InputError, match=r"'salt \(Mbps\)' and 'capacity \(Gbit/s\)' .*different units"):
        read(folder(tmp_path, arcs=arcs, scenarios=scenarios))


@pytest.mark.parametrize(
    ("ends", "names"),
    [
        (("7,8.0", "8,9.0"), ("7->8", "8->9")),
        (("7.0,8.0", "8.0,9.0"), ("7.0->8.0", "8.0->9.0")),
        (("7,8.1", "8.10,9"), ("7->8.1", "8.10->9")),
    ],
)
def test_an_id_is_one_node_with_or_without_its_decimal_zero(tmp_path, ends, names):
    arcs = "from,to,fixed_cost\n" + "".join(f"{pair},1\n" for pair in ends)
    network, _ = read(folder(tmp_path, {"arcs": arcs, "commodities": "origin,destination,demand\n7,9,1\n"}))
    assert network.arc_names == names
    assert network.commodities[0].destination == network.arcs[1].target


@pytest.fixture(params=WORKBOOKS)
def book(request, tmp_path):
    if request.param == "xls":
        pytest.importorskip("xlwt")
    return tmp_path / f"plan.{request.param}"


def test_a_workbook_reads_as_its_tables(tmp_path, book):
    titles = {"arcs": "Links", "scenarios": "Demand scenarios", "supplies": "Supply"}
    tables = {titles.get(name, name): text for name, text in COUNTRY.items()} | {"Draft": SCENARIOS}
    network, warned = read(workbook(book, tables))
    assert content(network) == content(read(folder(tmp_path / "csv", COUNTRY))[0])
    assert warned.startswith(f"{book}: not reading 'Draft';")


def test_a_merged_cell_holds_for_all_that_it_covers(book):
    arcs = "Our arcs,,,,\nfrom,to,fixed_cost,unit_cost,capacity\nQuay,Yard,70,,12\n,Shop,130,4,\nYard,Shop,4,2,\n"
    merged = [(0, 0, 0, 4), (2, 0, 3, 0), (2, 4, 3, 4), (2, 2, 2, 3)]
    network, warned = read(workbook(book, HARBOUR | {"arcs": arcs}, merged=merged))
    read_as = [(arc.source, arc.unit_cost, arc.capacity) for arc in network.arcs]
    assert read_as == [("Quay", 70, 12), ("Quay", 4, 12), ("Yard", 2, math.inf)]
    assert not warned


def test_hidden_cells_count_and_are_named(book, clean):
    network, warned = read(workbook(book, hidden=True))
    assert content(network) == clean
    assert "sheet 'arcs': hidden cells are read like the others (row 3; column E)" in warned


def test_the_error_of_a_formula_is_no_empty_cell(book):
    with pytest.raises(InputError, match="sheet 'arcs', row 3: 'capacity' is '#N/A'"):
        read(workbook(book, HARBOUR | {"arcs": ARCS.replace(",9\n", ",#N/A\n")}))


def test_numbered_scenarios_are_not_taken_for_numbered_commodities(tmp_path):
    commodities = HARBOUR["commodities"].replace("salt", "1").replace("rope", "2")
    with pytest.raises(InputError, match="line 1: there is no column for the commodity '2'"):
        read(folder(tmp_path, commodities=commodities, scenarios="scenario,1\n1,30\n2,80\n"))


@pytest.mark.parametrize("names", [("Source 1", "Source 2"), ("#1", "#2"), ("Plant: north", "Plant: south")])
def test_a_short_last_row_is_no_note(tmp_path, names):
    tables = {
        "arcs": "from,to,fixed_cost\n" + "".join(f"{name},Shop,1\n" for name in names),
        "commodities": "destination,demand\nShop,4\n",
        "supplies": f"node,capacity,unit_cost\n{names[0]},3,0\n\n{names[1]},,\n",
    }
    network, warned = read(folder(tmp_path, tables))
    assert (tuple(supply.node for supply in network.supplies), warned) == (names, "")
