"""The same farmer, in mpi-sppy's convention."""

import farmer
from mpisppy.utils import sputils


def scenario_creator(name, land):
    model = farmer.scenario_creator(farmer.scenario_names[sputils.extract_num(name) % 3], land)
    planting = sum(cost * model.acres[crop] for crop, cost in farmer.PLANTING.items())
    sputils.attach_root_node(model, -planting, [model.acres])
    return model


def scenario_names_creator(num_scens, start=0):
    return [f"scen{number}" for number in range(start, start + num_scens)]


def inparser_adder(cfg):
    cfg.num_scens_required()
    cfg.add_to_config("land", description="acres to share out", domain=float, default=500)


def kw_creator(cfg):
    return {"land": cfg.land}


def scenario_denouement(rank, name, scenario):
    pass
