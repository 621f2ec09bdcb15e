"""The farmer's problem of Birge and Louveaux: share out 500 acres before the harvest is known."""

import pyomo.environ as pyo

scenario_names = ["poor", "average", "good"]
first_stage = ["acres"]

HARVEST = {"poor": 0.8, "average": 1.0, "good": 1.2}
YIELD = {"wheat": 2.5, "corn": 3.0, "beets": 20.0}
PLANTING = {"wheat": 150, "corn": 230, "beets": 260}
SELLING = {"wheat": 170, "corn": 150, "beets": 36}
BUYING = {"wheat": 238, "corn": 210}
FEED = {"wheat": 200, "corn": 240, "beets": 0}


def scenario_creator(name, land=500):
    model = pyo.ConcreteModel()
    model.acres = pyo.Var(list(YIELD), within=pyo.NonNegativeReals)
    model.sold = pyo.Var(list(YIELD), within=pyo.NonNegativeReals)
    model.bought = pyo.Var(list(BUYING), within=pyo.NonNegativeReals)
    model.dumped = pyo.Var(within=pyo.NonNegativeReals)  # beets beyond the quota fetch 10
    model.sold["beets"].setub(6000)
    model.land = pyo.Constraint(expr=sum(model.acres.values()) <= land)

    @model.Constraint(list(YIELD))
    def balance(model, crop):
        traded = model.bought[crop] if crop in BUYING else -model.dumped
        return HARVEST[name] * YIELD[crop] * model.acres[crop] + traded - model.sold[crop] >= FEED[crop]

    income = sum(SELLING[crop] * model.sold[crop] for crop in YIELD) + 10 * model.dumped
    planting = sum(PLANTING[crop] * model.acres[crop] for crop in YIELD)
    buying = sum(BUYING[crop] * model.bought[crop] for crop in BUYING)
    model.profit = pyo.Objective(expr=income - planting - buying, sense=pyo.maximize)
    return model
