"""The summaries of a solve and of an evaluation say what was computed, and under which conditions."""

import re
from types import SimpleNamespace

import attrs
import numpy as np
import pytest

import hedgerow
from hedgerow_plugins.network import Arc, Commodity, Forecast, Network, forecast_problem, network_problem
from hedgerow_plugins.network.routing.path_lp import PathLp
from hedgerow_plugins.wording.numbers import amount_limit, share_limit
from report_support import INLINE
from support import solve, three_parallel_arcs

LINK = Arc("a", "b", fixed_cost=10, unit_cost=1, capacity=60)


def facts(summary):
    return dict(re.findall(r"^ *(\S.*?)  +(.*)$", str(summary), re.MULTILINE))


def test_the_headline_has_what_was_fixed_and_limited():
    network = attrs.evolve(three_parallel_arcs().structure.formulation.network, budget=45)
    assert solve(network_problem(network), fix={"a->b": 1}, gap=0).headline() == (
        "With a budget of 45 and 'a->b' fixed at 1, the best solution found has an expected cost of 34.4;"
        " under these conditions none can have less than 34.4 (a gap of 0.00%)."
    )
    assert "With" not in solve(three_parallel_arcs()).headline()


@pytest.mark.parametrize(
    "arguments", [{}, {"cvar": 0.5}, *({"solver": name} for name in ("highs", "capacity", "lagrangian"))]
)
def test_unmet_demand_and_its_price_are_told_apart_from_routing(arguments):
    network = Network([LINK], [Commodity("a", "b", unmet_cost=5)], [[0], [100]], [0.75, 0.25])
    problem = network_problem(network)
    result = solve(problem, gap=0, **arguments)
    for said in (facts(result), facts(hedgerow.evaluate(problem, result, config=INLINE))):
        assert (said["fixed"], said["expected routing"], said["price of unmet demand"]) == ("10", "15", "50")
        assert said["unmet demand"] == "10 on average (40.0% of all demand): 10 of 'a to b'"


def test_where_scenarios_fail_the_figures_say_that_they_are_of_the_others():
    commodities = [Commodity("a", "b", name="firm"), Commodity("a", "b", name="spot", unmet_cost=5)]
    network = Network([LINK], commodities, [[10, 10], [50, 30], [70, 500]], [0.4999, 0.4999, 0.0002])
    said = facts(hedgerow.evaluate(network_problem(network), {"a->b": 1}, config=INLINE))
    assert "worst scenarios" not in said
    assert said["worst of those served"] == "'2' 170.00; '1' 30"
    assert said["unmet demand"] == "10 on average (20.0% of all demand): 10 of 'spot'"
    assert said["cannot be served"] == "1 of 3 scenarios (probability under 0.1%)"


def test_fresh_draws_are_checked_in_batches_though_the_clock_stands_still(monkeypatch):
    monkeypatch.setattr("hedgerow_plugins.estimates.unseen.time", SimpleNamespace(monotonic=lambda: 1.0))
    network = Network([LINK], [Commodity("a", "b", unmet_cost=5)], [[60]])
    problem = forecast_problem(network, Forecast(demand=60, std=20), sample=4)
    holdout = solve(problem, time_limit=1000, config={"fresh": 120}).holdout
    assert len(holdout.totals) == 120
    # A total above 70 is that of a full link, and of 5 for each unit that goes unmet.
    unmet = np.maximum(np.array(holdout.totals) - 70, 0).mean() / 5
    assert (holdout.held_out.unmet.total, holdout.held_out.unmet.cost) == pytest.approx((unmet, 5 * unmet))


@pytest.mark.parametrize(
    ("maximize", "bound", "limit"),
    [(False, 988.889, "less than 988.88"), (True, 1011.111, "more than 1,011.12")],
)
def test_the_bound_and_the_gap_are_rounded_in_the_safe_direction(maximize, bound, limit):
    result = solve(three_parallel_arcs())
    model = attrs.evolve(result.model, maximize=maximize)
    result = attrs.evolve(result, objective=1000.0, bound=bound, gap=0.011111, model=model)
    assert result.headline().endswith(f"{limit} (a gap of 1.12%).")


def test_a_limit_as_written_still_holds_and_is_near():
    rng = np.random.default_rng(0)
    for value in rng.choice([-1, 1], 300) * 10 ** rng.uniform(-8, 13, 300):
        low, high = (float(amount_limit(value, upper).replace(",", "")) for upper in (False, True))
        assert low - 1e-11 * abs(value) <= value <= high + 1e-11 * abs(value)
        assert high - low <= 1.01e-4 * abs(value)
    assert (share_limit(0.98996, upper=False), share_limit(1e-15, upper=True)) == ("98.99%", "0.00%")


def test_a_mean_design_from_a_search_that_was_cut_short_gives_no_value(hard):
    problem = hedgerow.read(hard)
    everything = dict.fromkeys(problem.first_stage.names, 1)
    config = {**INLINE, "gap": 0, "time_limit": 1}
    values = hedgerow.evaluate(problem, everything, values=True, config=config).values
    assert values.stochastic_solution is None
    assert "cut short" in values.note


def test_the_shortfall_is_found_without_trying_links_that_are_not_built(hard, monkeypatch):
    """With one link built, only its own commodity can be served; and no other path is worth generating."""
    paths, solve_lp = [], PathLp.solve

    def counting(lp, *arguments):
        routing = solve_lp(lp, *arguments)
        paths.append(np.count_nonzero(np.diff(lp.edges.indptr)))
        return routing

    problem = hedgerow.read(hard)
    network = problem.structure.formulation.network
    ends = [(each.origin, each.destination) for each in network.commodities]
    built, arc = next((at, arc) for at, arc in enumerate(network.arcs) if (arc.source, arc.target) in ends)
    monkeypatch.setattr(PathLp, "solve", counting)
    short = problem.structure.domain.shortfall(0, np.eye(len(network.arcs))[built])
    served = min(network.demands[0, ends.index((arc.source, arc.target))], arc.capacity)
    assert sum(short.values()) == pytest.approx(network.demands[0].sum() - served)
    assert paths == [1]
