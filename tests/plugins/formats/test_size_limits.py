"""A size limit is checked before the memory is taken that it is there to save."""

import contextlib
import tracemalloc

import numpy as np
import pytest

import hedgerow
from hedgerow import InputError
from hedgerow_plugins.network import (
    Arc,
    Change,
    Commodity,
    Forecast,
    Network,
    forecast_problem,
    network_problem,
)


@contextlib.contextmanager
def refused_within(megabytes, message):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            yield
        assert tracemalloc.get_traced_memory()[1] < megabytes * 1e6
    finally:
        tracemalloc.stop()


def ring(nodes, destinations, scenarios, **fields):
    arcs = [Arc(node, (node + 1) % nodes, fixed_cost=5, unit_cost=1) for node in range(nodes)]
    commodities = [Commodity("0", destination) for destination in destinations]
    return Network(arcs, commodities, np.ones((scenarios, len(commodities))), **fields)


def test_scenarios_times_rows():
    """All 1,000 arcs have a capacity row, and the 999 nodes on the way have a balance."""
    network = ring(1000, [999], 130_000, changes=[Change(1, "0->1", capacity=0)])
    with refused_within(100, "130,000 scenarios with 1,999 balance and capacity rows each"):
        network_problem(network)


def test_a_sample_is_refused_before_it_is_drawn():
    with refused_within(100, "900,000 scenarios with 1,999 balance and capacity rows each"):
        forecast_problem(ring(1000, range(1, 101), 1), Forecast(5, std=1), sample=900_000)


def test_scenarios_times_flow_costs():
    arcs = [Arc(a, b, fixed_cost=5) for a in range(20) for b in range(20) if a != b]
    commodities, changes = [Commodity(0, 1)] * 30, [Change(1, "0->1", unit_cost=2)]
    network = Network(arcs, commodities, np.ones((25_000, 30)), changes=changes)
    with refused_within(50, "25,000 scenarios with 10,290 flow costs each"):  # 30 x (380 - 19 - 19 + 1)
        network_problem(network)


def test_scenarios_times_rows_and_columns_in_smps(tmp_path, monkeypatch):
    """Each scenario changes a cost of its own, so a table of them all is square."""
    monkeypatch.setattr("hedgerow_plugins.formats.smps.reading._MAX_NUMBERS", 1_000_000)
    columns = "".join(f" Y{n} COST 1 NEED 1\n" for n in range(3000))
    scenarios = "".join(f" SC S{n} ROOT {1 / 3000} T2\n Y{n} COST 2\n" for n in range(3000))
    (tmp_path / "m.cor").write_text(f"NAME\nROWS\n N COST\n G NEED\nCOLUMNS\n X NEED 1\n{columns}ENDATA")
    (tmp_path / "m.tim").write_text("TIME\nPERIODS\n X COST T1\n Y0 NEED T2\nENDATA")
    (tmp_path / "m.sto").write_text(f"STOCH\nSCENARIOS\n{scenarios}ENDATA")
    with refused_within(50, "3,000 scenarios x 3,003 rows and columns"):
        hedgerow.read(tmp_path, format="smps")
