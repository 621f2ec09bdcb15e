"""Tables with very many pairs, and a row that only looks like data."""

import pytest

import hedgerow
from hedgerow_plugins.network.data import network

ARCS = "from,to,fixed_cost,unit_cost\nA,B,5,1\nB,C,5,1\nC,A,5,1\n"
PAIRS = "name,origin,destination\nx,A,C\ny,A,B\n"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "arcs.csv").write_text(ARCS)
    (tmp_path / "commodities.csv").write_text(PAIRS)
    (tmp_path / "scenarios.csv").write_text("scenario,x,y\n1,2,3\n")
    return tmp_path


def test_arcs_times_commodities_count_only_if_unit_costs_differ_by_commodity(folder, monkeypatch):
    monkeypatch.setattr(network, "MAX_TABLE", 5)
    assert hedgerow.solve(hedgerow.read(folder), executor="inline").objective == pytest.approx(17)
    (folder / "costs.csv").write_text("from,to,commodity,unit_cost\nA,B,x,2\n")
    with pytest.raises(hedgerow.InputError, match=r"6 unit costs \(arcs x commodities\) are more than"):
        hedgerow.read(folder)


def test_a_first_row_of_dashes_gets_a_warning(folder):
    (folder / "scenarios.csv").write_text("scenario,x,y\n-,-,-\n1,2,3\n")
    with pytest.warns(hedgerow.HedgerowWarning, match="line 2: this row has only dashes"):
        hedgerow.read(folder)
