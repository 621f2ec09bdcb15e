"""Starting from a design, holding decisions, and designs that were typed as sheets."""

import itertools
from decimal import Decimal

import numpy as np
import pytest

import hedgerow
from hedgerow import HedgerowWarning, InputError
from hedgerow_plugins.network import Arc, Commodity, Network, network_problem
from support import EXAMPLES, command, design_cost, solve, three_parallel_arcs, tiny_network

ONLY_START = {"hedge": {"enabled": False}, "close": {"enabled": False}}
INLINE = {"executor": "inline"}


@pytest.mark.parametrize("solver", ["cuts", "capacity", "lagrangian", "highs"])
@pytest.mark.parametrize("seed", range(3))
def test_held_decisions_against_brute_force(seed, solver):
    network = tiny_network(seed)
    names = network.arc_names
    best = min(design_cost(network, (1, *middle, 0, 1)) for middle in itertools.product((0, 1), repeat=3))
    result = solve(
        network_problem(network), fix={names[0]: 1, names[4]: 0, names[5]: 1}, solver=solver, gap=0
    )
    assert result.objective == pytest.approx(best)


def modules():
    arcs = [
        Arc(
            "a",
            "b",
            name="small",
            fixed_cost=5,
            capacity=10,
            max_count=None,
            setup_cost=3,
            direction="two-way",
        ),
        Arc("a", "b", name="large", fixed_cost=4, capacity=40, max_count=None, direction="two-way"),
        Arc("b", "c", name="old", fixed_cost=9, capacity=30, status="existing"),
        Arc("b", "c", name="new", fixed_cost=2, capacity=30),
    ]
    return Network(arcs, [Commodity("a", "c")], [[35], [20]])


def test_a_module_that_no_optimum_has_can_be_held_or_begun_from():
    problem = network_problem(modules())
    assert solve(problem, fix={"large": 0}, gap=0).objective == 4 * 5 + 3 + 2
    assert solve(problem, fix={"small": 7}, gap=0).objective == 7 * 5 + 3 + 2
    start = {"small": 4, "new": 1, "old": 1, "a<->b:setup": 1}
    assert solve(problem, start=start, config={**ONLY_START, "guess": False}).objective == 25
    assert solve(problem, start=start, gap=0).objective == 4 + 3 + 2


def test_a_start_after_the_data_changed(small, tmp_path):
    before = solve(small, gap=0)
    before.save(tmp_path / "before.json")
    assert solve(small, start=tmp_path / "before.json", config=ONLY_START).objective == before.objective
    assert solve(small, config=ONLY_START).objective > before.objective
    network = small.structure.formulation.network
    gone = max(
        position for position, value in enumerate(before.first_stage.values()) if value and position > 5
    )
    arcs = [arc for position, arc in enumerate(network.arcs) if position != gone]
    changed = network_problem(Network(arcs, network.commodities, 0.9 * network.demands[::-1]))
    with pytest.warns(HedgerowWarning, match=f"without '{network.arc_names[gone]}'"):
        after = solve(changed, start=before, gap=0)
    assert after.objective == pytest.approx(solve(changed, gap=0).objective)


def test_faults_are_named():
    problem = network_problem(modules())
    for given, cause in [
        ({"fix": {"smal": 1}}, "Did you mean 'small'"),
        ({"fix": {"old": 0}}, "'old' is 0, but must be from 1 to 1"),
        ({"fix": {"small": 1.5}}, "must be whole"),
        ({"fix": {"small": "many"}}, "must be a number"),
        ({"start": {"other": 1}}, "none of the variables"),
        ({"start": "missing.json"}, "missing.json"),
    ]:
        with pytest.raises(InputError, match=cause):
            solve(problem, **given)
    result = solve(problem, fix={"new": 0})
    assert (result.status, result.message[:16]) == ("infeasible", "with 'new' at 0,")


@pytest.mark.parametrize(
    "text",
    [
        "name,value\nlarge,1\nnew,1\nsmall,0\n",
        "Arc\nLarge\nnew\n",
        "Our plan\n\narc;build;notes\nlarge;yes;by May\nsmall;no;\nnew;X;\nold;1,0;\n",
        "name,from,to,count\nlarge,,,1\n,b,c,1\nsmall,,,\n",
    ],
)
def test_a_design_typed_as_a_sheet(text, tmp_path, recwarn):
    (tmp_path / "plan.csv").write_text(text)
    assert (
        hedgerow.evaluate(network_problem(modules()), tmp_path / "plan.csv", config=INLINE).objective
        == 4 + 3 + 2
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("name,value\nlarg,1\n", "line 2.*Did you mean 'large'"),
        ("name,value\nlarge,1\nlarge,2\n", "already given"),
        ("name,pieces\nlarge,2\nnew,1\n", "'pieces' may be 'value'"),
        ("from,to\nb,a\n", "'small'.*'large'.*say which"),
        ("from,to\nc,b\n", "no arc leads"),
        ("name,value\nnew,1\n,2\nlarge,1\n", "line 3: this row needs a 'name'"),
        ("name,value\nnew,2\n", "'new' is 2, but must be from 0 to 1"),
    ],
)
def test_a_faulty_sheet_is_refused(text, cause, tmp_path):
    (tmp_path / "plan.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        hedgerow.evaluate(network_problem(modules()), tmp_path / "plan.csv", config=INLINE)


def test_the_commands(tmp_path):
    backbone, saved, sheet = EXAMPLES / "backbone", tmp_path / "plan.json", tmp_path / "design.xlsx"
    command("solve", backbone, "--output", saved)
    result = hedgerow.Result.load(saved)
    command("export", backbone, "--result", saved, "--output", sheet)
    assert f"{result.objective:,.2f}" in command("evaluate", sheet, backbone).stdout
    name = next(name for name, value in result.first_stage.items() if not value)
    command("solve", backbone, "--start", sheet, "--fix", f"{name}=1", "--output", saved)
    assert hedgerow.Result.load(saved).first_stage[name] == 1
    assert "NAME=VALUE" in command("solve", backbone, "--fix", name, status=2).stderr


@pytest.mark.parametrize("kind", [np.bool_, Decimal, str, np.float32])
def test_a_design_may_hold_anything_that_converts_to_a_number(kind):
    problem = three_parallel_arcs()
    design = dict(zip(problem.first_stage.names, map(kind, (0, 1, 0)), strict=True))
    assert hedgerow.evaluate(problem, design, config={"executor": "inline"}).objective == pytest.approx(24.4)
