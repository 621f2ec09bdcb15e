"""What a problem makes of the arrays that it is given: pandas' labels, NaN, and bounds that are nearly whole."""

import attrs
import numpy as np
import pandas as pd
import pytest

from hedgerow import FirstStage, InputError, Rows, SecondStage, TwoStageProblem
from hedgerow_plugins.network import Arc, Commodity, Forecast, Network, forecast_problem
from support import solve

NEED = pd.DataFrame({"heat": [2, 9]}, index=["mild", "cold"])
CHANCE = pd.Series({"cold": 0.1, "mild": 0.9})
STOCK = FirstStage(["stock"], [1], [0], [10], [False])


def rush(need, **changes):
    """What the stock does not cover is bought at 3."""
    stage = SecondStage([3], [0], [np.inf], [False], np.eye(1), np.eye(1), need, [np.inf], names=["rush"])
    return attrs.evolve(stage, **changes)


@pytest.mark.parametrize(
    ("need", "chance", "names"),
    [
        (NEED, CHANCE, None),
        (NEED, CHANCE, ["cold", "mild"]),
        (NEED, [0.1, 0.9], ["cold", "mild"]),
        ([[2], [9]], CHANCE, ["mild", "cold"]),
        (NEED, CHANCE, ["first", "second"]),
        (NEED, pd.Series([0.9, 0.1]), None),
        (NEED.set_axis([2031, 2030]), pd.Series({2030: 0.1, 2031: 0.9}), None),
        (NEED.set_axis([2, 1]), [0.9, 0.1], None),
    ],
)
def test_scenarios_are_matched_by_their_labels(need, chance, names):
    problem = TwoStageProblem(STOCK, rush(need), chance, *([names] if names else []))
    for each in (problem, attrs.evolve(problem, name="copy")):
        assert solve(each, gap=0).objective == pytest.approx(2 + 0.1 * 3 * 7)


def test_variables_and_rows_are_matched_by_their_labels():
    """Gas costs 1 and oil 2 now, or 5 and 7 later. They need 4 and 3, and only 1 of oil can be had now."""
    limit = Rows(pd.DataFrame({"oil": [1], "gas": [0]}), [-np.inf], [1])
    first = FirstStage(["gas", "oil"], pd.Series({"oil": 2, "gas": 1}), [0, 0], [9, 9], [False] * 2, limit)
    second = SecondStage(
        cost=[pd.Series({"late oil": 7, "late gas": 5}), pd.Series({"late gas": 5, "late oil": 7})],
        lower=[0, 0],
        upper=[np.inf] * 2,
        integer=[False] * 2,
        technology=pd.DataFrame({"oil": [0, 1], "gas": [1, 0]}, index=["cook", "heat"]),
        recourse=pd.DataFrame({"late gas": [0, 1], "late oil": [1, 0]}, index=["heat", "cook"]),
        row_lower=pd.Series({"heat": 3, "cook": 4}),
        row_upper=[np.inf] * 2,
    )
    result = solve(TwoStageProblem(first, second, [0.5, 0.5]), gap=0)
    assert result.objective == pytest.approx(4 * 1 + 1 * 2 + 2 * 7)
    assert result.first_stage == pytest.approx({"gas": 4, "oil": 1})


@pytest.mark.parametrize(
    ("second", "chance"),
    [
        (rush(NEED), pd.Series({"cold": 0.1, "Mild": 0.9})),
        (rush(NEED, cost=[[3], [4]]), CHANCE),  # the costs could be in either order
        (rush(NEED.reset_index(drop=True)), pd.Series([0.9, 0.1]).sort_values()),
    ],
)
def test_labels_that_leave_the_order_in_doubt_are_refused(second, chance):
    with pytest.raises(InputError, match="the labels of the scenarios disagree"):
        TwoStageProblem(STOCK, second, chance)


ARCS = [Arc("A", "B", fixed_cost=1, name="road"), Arc("A", "C", fixed_cost=1, name="rail")]
GOODS = [Commodity("A", "B", name="salt"), Commodity("A", "C", name="rope")]


def test_a_network_matches_labels():
    demands = pd.DataFrame({"rope": [1, 2], "salt": [30, 40]}, index=["mild", "cold"])
    costs = pd.DataFrame({"rope": [5, 6], "salt": [7, 8]}, index=["rail", "road"])
    network = Network(ARCS, GOODS, demands, CHANCE, costs)
    assert network.demands.tolist() == [[30, 1], [40, 2]]
    assert network.probabilities.tolist() == [0.9, 0.1]
    assert network.unit_costs.tolist() == [[8, 6], [7, 5]]
    assert Network(ARCS, GOODS, demands, scenario_names=CHANCE.index).demands.tolist() == [[40, 2], [30, 1]]
    with pytest.raises(InputError, match="commodities disagree: 'rope' stands in the place of 'salt'"):
        Network(ARCS, GOODS, demands.rename(columns={"salt": "slat"}))


def test_a_forecast_matches_labels():
    problem = forecast_problem(
        Network(ARCS, GOODS, [[0, 0]]), Forecast(pd.Series({"rope": 1, "salt": 30})), 1
    )
    assert problem.structure.features["demand"].tolist() == [[30, 1]]


@pytest.mark.parametrize(
    ("changes", "place"),
    [
        ({"cost": [[3], [np.nan]]}, "nan for 'rush' in scenario 'cold'"),
        ({"upper": [np.nan]}, "nan for 'rush'$"),
        ({"row_lower": [[2], [np.nan]]}, "nan in row 1 in scenario 'cold'"),
        ({"technology": [[[1]], [[np.inf]]]}, "inf for 'stock' in row 1 in scenario 'cold'"),
    ],
)
def test_a_number_that_is_none_is_located(changes, place):
    with pytest.raises(InputError, match=place):
        TwoStageProblem(STOCK, rush([[2], [9]], **changes), [0.9, 0.1], ["mild", "cold"])


def test_a_missing_demand_is_located():
    with pytest.raises(InputError, match="nan for 'rope' in scenario 'cold'"):
        Network(ARCS, GOODS, [[1, 2], [3, np.nan]], scenario_names=["mild", "cold"])


@pytest.mark.parametrize(
    ("lower", "upper", "stock"),
    [
        (3.0000002, 3.0000002, 3),
        (2.999995, 2.999995, 3),
        (0, 2.9999998, 3),
        (8.0000002, 10, 8),
        (0, 3 - 1e-6, 2),
    ],
)
def test_a_bound_within_tolerance_of_a_whole_number_is_that_number(lower, upper, stock):
    first = FirstStage(["stock"], [1], [lower], [upper], [True])
    result = solve(TwoStageProblem(first, rush([[7]]), [1]), gap=0)
    assert (result.first_stage, result.objective) == ({"stock": stock}, stock + 3 * max(7 - stock, 0))


def test_so_is_a_bound_in_one_scenario_but_not_a_fraction():
    second = rush([[2], [2]], integer=[True], lower=[[0], [1.0000002]], upper=[[5], [1.0000002]])
    assert solve(TwoStageProblem(STOCK, second, [0.5, 0.5]), gap=0).objective == pytest.approx(2 + 3 / 2)
    half = FirstStage(["stock"], [1], [2.999], [2.999], [True])
    assert solve(TwoStageProblem(half, second, [0.5, 0.5])).status == "infeasible"
