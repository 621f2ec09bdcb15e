"""The entry point through which the built-in plugins register."""

from hedgerow import Registrar, hookimpl
from hedgerow_plugins.executors.dask import Dask
from hedgerow_plugins.executors.inline import Inline
from hedgerow_plugins.executors.local import Local
from hedgerow_plugins.fixing.agreed import Agreed
from hedgerow_plugins.fixing.slam import Slam
from hedgerow_plugins.formats.pyomo.reader import PyomoModule
from hedgerow_plugins.formats.pysp.reader import Pysp
from hedgerow_plugins.formats.scenario_files.reader import ScenarioFiles
from hedgerow_plugins.formats.sheets.writers import Csv, Xlsx
from hedgerow_plugins.formats.smps.mps_writer import Mps
from hedgerow_plugins.formats.smps.reader import Smps
from hedgerow_plugins.formats.smps.writer import SmpsWriter
from hedgerow_plugins.groupers.at_random import Random
from hedgerow_plugins.groupers.bisection import Bisect
from hedgerow_plugins.groupers.critical import Critical
from hedgerow_plugins.groupers.dissimilar import Dissimilar
from hedgerow_plugins.groupers.merge import Merge
from hedgerow_plugins.groupers.regroup import Regroup
from hedgerow_plugins.groupers.similar import Cover, DgPartition, DgRepeat, Similar
from hedgerow_plugins.groupers.single import Single
from hedgerow_plugins.groupers.stratified import Stratified
from hedgerow_plugins.groupers.subtree import Subtree
from hedgerow_plugins.network.outputs.template import ChainGenerator, NetworkGenerator
from hedgerow_plugins.network.readers.dow import Dow
from hedgerow_plugins.network.readers.netdes import Netdes
from hedgerow_plugins.network.readers.sndlib.reader import Sndlib
from hedgerow_plugins.network.readers.tables import Tables
from hedgerow_plugins.penalties.bundle import Bundle
from hedgerow_plugins.penalties.fixed_cost import FixedCost
from hedgerow_plugins.penalties.multipliers import Multipliers
from hedgerow_plugins.presets import Default, Extensive, Paper
from hedgerow_plugins.report.writer import Html
from hedgerow_plugins.solvers.aggregation.solver import AggregateSolver
from hedgerow_plugins.solvers.backends.cplex import Cplex
from hedgerow_plugins.solvers.backends.highs import Highs, HighsTree
from hedgerow_plugins.solvers.backends.pyomo import Pyomo
from hedgerow_plugins.solvers.backends.tangents import TangentSolver
from hedgerow_plugins.solvers.benders.solver import CutSolver
from hedgerow_plugins.solvers.capacity.solver import CapacitySolver
from hedgerow_plugins.solvers.chains.solver import ChainSolver
from hedgerow_plugins.solvers.dual.solver import DualSolver
from hedgerow_plugins.solvers.lagrangian.solver import LagrangianSolver
from hedgerow_plugins.solvers.nested.solver import NestedSolver
from hedgerow_plugins.solvers.outlooks.solver import OutlookSolver
from hedgerow_plugins.solvers.serving.solver import ServingSolver
from hedgerow_plugins.solvers.shards.solver import ShardSolver
from hedgerow_plugins.solvers.tolls.solver import TollSolver
from hedgerow_plugins.statistics.data import ScenarioData
from hedgerow_plugins.statistics.demand import Demand
from hedgerow_plugins.statistics.own_solution import ArcFlow, OwnFirstStage
from hedgerow_plugins.statistics.recourse_cost import RecourseCost
from hedgerow_plugins.stopping.rules import Consensus, Gap, Iterations, SlowBound, Stall, Time
from hedgerow_plugins.transforms.accounts import Accounts
from hedgerow_plugins.transforms.big_m import BigM
from hedgerow_plugins.transforms.cvar import Cvar
from hedgerow_plugins.transforms.diagnosis import ChainDiagnosis, Diagnosis
from hedgerow_plugins.transforms.expect import Expect
from hedgerow_plugins.transforms.fix import Fix
from hedgerow_plugins.transforms.holdout import HoldOut
from hedgerow_plugins.transforms.maximize import Maximize
from hedgerow_plugins.transforms.narrow import Narrow
from hedgerow_plugins.transforms.prepare import Prepare
from hedgerow_plugins.transforms.quadratic import Quadratic, QuadraticInSearches
from hedgerow_plugins.transforms.reliability import Reliable
from hedgerow_plugins.transforms.row_bounds import RowBounds
from hedgerow_plugins.transforms.schedule import Schedule
from hedgerow_plugins.transforms.serve import Serve
from hedgerow_plugins.transforms.start import Start
from hedgerow_plugins.transforms.survive import Survive, SurviveInSearches
from hedgerow_plugins.transforms.tree import CutTree
from hedgerow_plugins.transforms.unmet import UnmetDemand


@hookimpl
def hedgerow_register(registrar: Registrar) -> None:
    registrar.add(Demand, ArcFlow, ScenarioData, OwnFirstStage, RecourseCost)
    registrar.add(Single, Random, Similar, DgPartition, DgRepeat, Dissimilar, Cover)
    registrar.add(Bisect, Regroup, Stratified, Merge, Critical, Subtree)
    registrar.add(CutSolver, CapacitySolver, LagrangianSolver, DualSolver, AggregateSolver, NestedSolver)
    registrar.add(OutlookSolver, ChainSolver, ServingSolver, ShardSolver, TollSolver)
    registrar.add(Highs, HighsTree, Cplex, Pyomo, TangentSolver)
    registrar.add(FixedCost, Multipliers, Bundle)
    registrar.add(Agreed, Slam)
    registrar.add(Consensus, Stall, Iterations, Time, Gap, SlowBound)
    registrar.add(UnmetDemand, Start, Reliable, HoldOut, Survive, SurviveInSearches, Fix, Cvar)
    registrar.add(Narrow, Maximize, Prepare, CutTree, BigM, Diagnosis, RowBounds, Schedule)
    registrar.add(Accounts, ChainDiagnosis, Serve, Expect, Quadratic, QuadraticInSearches)
    registrar.add(Default, Paper, Extensive)
    registrar.add(Local, Inline, Dask)
    registrar.add(Pysp, Dow, Netdes, Smps, ScenarioFiles, Sndlib, Tables, PyomoModule)
    registrar.add(Csv, Xlsx, Mps, SmpsWriter, Html, NetworkGenerator, ChainGenerator)
