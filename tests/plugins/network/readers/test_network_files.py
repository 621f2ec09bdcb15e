"""Networks as people save them: the same answer as the clean file, or a message that says where."""

import csv
import io
import shutil
import warnings

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings, strategies as st

import hedgerow
from hedgerow import HedgerowWarning, InputError
from hedgerow.solving.checkpoint import fingerprint
from hedgerow_plugins.network import generate_network, network_problem
from support import DATA, EXAMPLES, FIXTURES, command, needs_data, solve

TABLES = {
    "arcs": [
        ["from", "to", "fixed_cost", "unit_cost", "capacity"],
        ["Köln", "Liège", 1200.5, 1.25, 10],
        ["Köln", "Metz", 5, 2, 8],
        ["Metz", "Liège", 5, 2, 8],
    ],
    "commodities": [["name", "origin", "destination"], ["blé", "Köln", "Liège"], ["ore", "Köln", "Metz"]],
    "scenarios": [["scenario", "probability", "blé", "ore"], ["low", 0.75, 2.5, 1], ["high", 0.25, 4, 3]],
}
DOW = "MULTIGEN.DAT:\n 3 3 1\n1 2 1 9 10 1 1\n2 3 1 9 10 1 2\n1 3 5 9 30 1 3\n1 3 4\n"
SCENARIOS = "2\n0.5 3\n0.5 5\n"
NETDES = "about\n+\n2\n0.3\n200\n0,1;0,0\n0,10;0,0\n2\n0.5,0.5\n--Scenarios--\n"
NETDES += "0,2;0,0\n0,9;0,0\n3,-3\n--- end\n0,4;0,0\n0,8;0,0\n5,-5\n"


def write(folder, tables=TABLES, delimiter=",", decimal=".", encoding="utf-8", change=lambda text: text):
    folder.mkdir(exist_ok=True)
    for name, rows in tables.items():
        text = io.StringIO()
        cells = [[str(c).replace(".", decimal) if isinstance(c, float) else c for c in row] for row in rows]
        csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(cells)
        (folder / f"{name}.csv").write_bytes(change(text.getvalue()).encode(encoding))
    return folder


def workbook(path, tables=TABLES):
    book = openpyxl.Workbook()
    for name, rows in tables.items():
        sheet = book.create_sheet(f"{name.title()} ")
        for row in [["Our network"], [], *([None, *row] for row in rows)]:
            sheet.append(row)
    book.save(path)
    return path


def read(*paths, **options):
    with warnings.catch_warnings(action="ignore"):
        return hedgerow.read(*paths, **options)


def test_the_tables_mean_what_they_say(tmp_path):
    result = solve(read(write(tmp_path)))
    assert result.first_stage == {"Köln->Liège": 0, "Köln->Metz": 1, "Metz->Liège": 1}
    assert result.objective == pytest.approx(10 + 0.75 * 12 + 0.25 * 22)


@pytest.mark.parametrize(
    "form",
    [
        *({"encoding": encoding} for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")),
        {"delimiter": "\t"},
        {"delimiter": ";", "decimal": ","},
        {"delimiter": ",", "decimal": ","},
        {
            "delimiter": ";",
            "decimal": ",",
            "change": lambda text: "sep=;\n" + text.replace("1200,5", "1.200,50 €"),
        },
        {"change": lambda text: text.replace("\n", "\r\n")},
        {"change": lambda text: text.replace("\n", "\r")},
        {"change": lambda text: "Plan for 2030, draft\n\n" + text.replace("\n", "\n,,\n\n")},
        {
            "change": lambda text: (
                text.replace("fixed_cost", " Fixed Cost (EUR)")
                .replace("origin", "ORIGIN")
                .replace(",", " , ")
            )
        },
        {"change": lambda text: text.replace("1200.5", '"1,200.50"').replace("0.75", "75%")},
        {"change": lambda text: text.replace("è", "e\u0300") if "origin" in text else text},
    ],
)
def test_ordinary_variants_read_as_the_clean_file(tmp_path, form):
    assert fingerprint(read(write(tmp_path / "saved", **form))) == fingerprint(
        read(write(tmp_path / "clean"))
    )


def test_a_workbook_and_the_long_form_read_the_same(tmp_path):
    long = [
        ["Scenario", "Commodity", "Demand", "Probability"],
        ["low", "blé", 2.5, 0.75],
        ["high", "ore", 3, 0.25],
        ["low", "ore", 1, ""],
        ["high", "blé", 4, 0.25],
    ]
    paths = [
        write(tmp_path / "wide"),
        write(tmp_path / "long", {**TABLES, "scenarios": long}),
        workbook(tmp_path / "n.xlsx"),
    ]
    assert len({fingerprint(read(path)) for path in paths}) == 1


def test_costs_by_commodity_and_other_scenarios(tmp_path):
    costs = [["from", "to", "commodity", "unit_cost"], ["Köln", "Metz", "ore", 12]]
    (tmp_path / "new.csv").write_text("ore,blé\n1,2\n")
    assert solve(
        read(write(tmp_path / "n", {**TABLES, "costs": costs}), tmp_path / "new.csv")
    ).objective == pytest.approx(10 + 8 + 12)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Metz,5,2,8", "Metz,5,2,-8", r"arcs.csv, line 3: capacity is -8"),
        ("Metz,5,2,8", "Metz,NaN,2,8", r"arcs.csv, line 3: 'fixed_cost' is 'NaN'"),
        ("Metz,Liège,5,2,8\n", "Metz,Liège,5,2", r"arcs.csv, line 4: .*cut short"),
        ("Metz,Liège,5", "Köln,Metz,5", r"line 4: this arc is already given in line 3"),
        ("Metz,Liège,5", "METZ,Liège,5", r"line 4: .*differ only in case"),
        ("capacity", "capcity", r"line 1: .*Did you mean 'capacity'"),
        ("ore,Köln,Metz", "ore,Köln,Mets", r"commodities.csv, line 3: unknown node.*Did you mean 'Metz'"),
        ("ore,Köln,Metz", "blé,Köln,Metz", r"line 3: this commodity is already given"),
        ("high,0.25,4", "low,0.25,4", r"scenarios.csv, line 3: this scenario is already given"),
        ("high,0.25,4", "high,0.25,", r"line 3: 'blé' is empty"),
        ("high,0.25,4", "high,0.25,-4", r"line 3: a demand is -4"),
        ("high,0.25,4", "Total,0.25,4", r"line 3: .*row of totals"),
        ("0.75", "0.25", r"scenarios.csv: .*sum to 0.5"),
        ("blé,ore", "blé,oar", r"line 1: there is no column for the commodity 'ore'"),
        ("1200.5,1.25", '"1,200",1', r"line 2: .*reads two ways"),
        ("low,", '"low,', r"line 2: not valid CSV"),
    ],
)
def test_faults_in_tables_are_located(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read(write(tmp_path, change=lambda text: text.replace(old, new)))


def test_a_misspelt_node_gives_a_warning_and_a_stray_byte_changes_no_name(tmp_path):
    clean, arcs = fingerprint(read(write(tmp_path))), tmp_path / "arcs.csv"
    arcs.write_bytes(arcs.read_bytes().replace("ö".encode(), b"\xf6", 1))
    assert fingerprint(read(tmp_path)) == clean
    write(tmp_path, change=lambda text: text.replace("Metz,Liège", "Mets,Liège"))
    with pytest.warns(HedgerowWarning, match="no flow can pass through 'Mets'"):
        hedgerow.read(tmp_path)


def test_workbook_faults(tmp_path):
    texts = workbook(
        tmp_path / "text.xlsx", {**TABLES, "arcs": [*TABLES["arcs"], ["Metz", "Köln", "2.013", 1, 1]]}
    )
    with pytest.raises(InputError, match="reads two ways"):
        read(texts)
    assert read(texts, options={"decimal": "comma"}).first_stage.cost[-1] == 2013
    arcs = [*TABLES["arcs"][:3], ["Metz", "Liège", 5, 2, "=4+4"]]
    with pytest.raises(InputError, match="row 6: a formula has no saved value"):
        read(workbook(tmp_path / "formula.xlsx", {**TABLES, "arcs": arcs}))
    (tmp_path / "cut.xlsx").write_bytes(workbook(tmp_path / "whole.xlsx").read_bytes()[:900])
    with pytest.raises(InputError, match=r"cut\.xlsx: not a readable"):
        read(tmp_path / "cut.xlsx")


def dow(folder, network=DOW, scenarios=SCENARIOS):
    (folder / "n.dow").write_bytes(network.encode())
    (folder / "s").write_bytes(scenarios.encode())
    return folder / "n.dow", folder / "s"


def test_dow_with_its_quirks(tmp_path):
    assert solve(read(dow(tmp_path)[0])).objective == 28
    quirky = dow(
        tmp_path,
        DOW.partition("\n")[2].replace(" ", "\t ").replace("\n", "\r\n"),
        "3\n.5 3\n2.5e-001 10e-001\n.25 -0.02",
    )
    with pytest.warns(HedgerowWarning, match="1 slightly negative") as caught:
        problem = hedgerow.read(*quirky)
    assert len(caught) == 1
    assert problem.structure.features["demand"].tolist() == [[3], [1], [0]]


@pytest.mark.parametrize(
    ("network", "scenarios", "message"),
    [
        (DOW.replace(" 3 3 1", "3 1000000000 1"), SCENARIOS, "line 2: .*from 1 to 1,000,000"),
        (DOW.replace("2 3 1 9", "2 4 1 9"), SCENARIOS, "line 4: a node is 4"),
        (DOW[:-6], SCENARIOS, "line 5: the file ends after 3 of the 4"),
        (DOW, "2\n0.5 3\n0.5 -0.5\n", "s, line 3: a demand is -0.5"),
        (DOW, "2\n0.5 3 1\n0.5 5 1\n", "line 2: .*a probability and 1 demands"),
        (DOW, "1\n0.5 3\n0.5 5\n", "line 3: the file goes on"),
    ],
)
def test_faults_in_dow_are_located(tmp_path, network, scenarios, message):
    with pytest.raises(InputError, match=message):
        read(*dow(tmp_path, network, scenarios))


def test_netdes(tmp_path):
    (tmp_path / "n.dat").write_text(NETDES)
    assert solve(read(tmp_path / "n.dat")).objective == pytest.approx(10 + (6 + 20) / 2)


def test_netdes_keeps_to_a_budget(tmp_path):
    (tmp_path / "n.dat").write_text(NETDES)
    statuses = [solve(read(tmp_path / "n.dat", options={"budget": budget})).status for budget in (9, 10)]
    assert statuses == ["infeasible", "optimal"]


@needs_data
def test_every_public_network_reads():
    for path in DATA.glob("canad/*.dow"):
        assert read(path, path.with_name(f"{path.name[:3]}-0-16")).scenario_count == 16


@pytest.mark.parametrize("name", ["folder", "book.xlsx", "n.dow"])
def test_generated_files_hold_the_generated_network(tmp_path, name):
    command(
        "generate",
        tmp_path / name,
        "--nodes",
        5,
        "--arcs",
        14,
        "--commodities",
        3,
        "--scenarios",
        4,
        "--seed",
        2,
    )
    problem = read(tmp_path / name, *[tmp_path / "n.scenarios"] * name.endswith("dow"))
    expected = solve(network_problem(generate_network(5, 14, 3, 4, seed=2)), gap=0).objective
    assert solve(problem, gap=0).objective == pytest.approx(expected)
    assert "--force" in command("generate", tmp_path / name, status=2).stderr


@settings(max_examples=15)
@given(st.integers(2, 6), st.integers(0, 30), st.integers(1, 8), st.integers(0, 99))
def test_generated_networks_are_feasible(nodes, more, commodities, seed):
    problem = network_problem(generate_network(nodes, nodes + more, commodities, 3, seed=seed))
    assert solve(problem, gap=1).objective > 0


def test_generated_demands_are_correlated():
    demands = generate_network(scenarios=3000, correlation=0.6).demands
    assert np.corrcoef(np.log(demands.T))[0, 1] == pytest.approx(0.6, abs=0.05)


@settings(max_examples=400)
@given(st.data())
def test_a_mutated_file_gives_a_problem_or_a_clear_error(tmp_path_factory, data):
    folder = tmp_path_factory.getbasetemp() / "mutant"
    shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(EXAMPLES / "valley", folder / "valley")
    (folder / "n.dat").write_text(NETDES)
    shutil.copytree(FIXTURES / "smps", folder / "smps")
    paths = data.draw(
        st.sampled_from([dow(folder), [folder / "valley"], [folder / "n.dat"], [folder / "smps"]])
    )
    file = data.draw(st.sampled_from(sorted(paths[0].iterdir()) if paths[0].is_dir() else paths))
    content = file.read_bytes()
    start = data.draw(st.integers(0, len(content)))
    stop = start + data.draw(st.sampled_from([0, 1, 2, 9, len(content)]))
    junk = [
        b"",
        b"\n",
        b" ",
        b",",
        b";",
        b'"',
        b"-",
        b"nan",
        b"1e999",
        b"9" * 30,
        b"\0",
        b"\xff",
        b"0",
        b"x",
        content[:40],
    ]
    file.write_bytes(content[:start] + data.draw(st.sampled_from(junk)) + content[stop:])
    try:
        assert read(*paths).scenario_count
    except InputError as error:
        assert str(folder) in str(error)
