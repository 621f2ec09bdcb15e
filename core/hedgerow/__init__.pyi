from .api import (
    check_config as check_config,
    create_plugin as create_plugin,
    evaluate as evaluate,
    prices as prices,
    read as read,
    recourse as recourse,
    review as review,
    second_stage_values as second_stage_values,
    solve as solve,
    write as write,
)
from .base.arrays import State as State
from .base.errors import (
    HedgerowError as HedgerowError,
    HedgerowWarning as HedgerowWarning,
    InputError as InputError,
    PluginError as PluginError,
    blame as blame,
    unknown as unknown,
)
from .base.files import read_text as read_text, write_file as write_file
from .base.progress import report_progress as report_progress
from .interfaces.hooks import Registrar as Registrar, hookimpl as hookimpl
from .interfaces.other_roles import (
    Executor as Executor,
    Generator as Generator,
    Preset as Preset,
    Reader as Reader,
    Table as Table,
    Writer as Writer,
)
from .interfaces.plugin import Plugin as Plugin, option as option
from .interfaces.solver import (
    Claim as Claim,
    HandOver as HandOver,
    Session as Session,
    SubproblemSolver as SubproblemSolver,
)
from .interfaces.strategies import (
    FixingRule as FixingRule,
    Grouper as Grouper,
    Penalties as Penalties,
    PenaltyUpdate as PenaltyUpdate,
    ScenarioStatistic as ScenarioStatistic,
    StoppingRule as StoppingRule,
)
from .interfaces.workers import (
    Event as Event,
    Pool as Pool,
    Task as Task,
    Workers as Workers,
    Workspace as Workspace,
)
from .model.assurance import (
    Account as Account,
    Estimate as Estimate,
    Expectation as Expectation,
    Holdout as Holdout,
    Reliability as Reliability,
    Risk as Risk,
    Survival as Survival,
    Unmet as Unmet,
)
from .model.evaluation import (
    Evaluation as Evaluation,
    OptimalityGap as OptimalityGap,
    Unserved as Unserved,
    Values as Values,
)
from .model.extensive_form import Program as Program, extensive_form as extensive_form
from .model.grouping import Grouping as Grouping
from .model.history import History as History, Iteration as Iteration, Step as Step, Trial as Trial
from .model.problem import (
    FirstStage as FirstStage,
    Scenario as Scenario,
    SecondStage as SecondStage,
    TwoStageProblem as TwoStageProblem,
)
from .model.requests import (
    Deadline as Deadline,
    Proximal as Proximal,
    Request as Request,
    Solution as Solution,
    Status as Status,
    Transfer as Transfer,
)
from .model.result import ModelInfo as ModelInfo, Node as Node, Payments as Payments, Result as Result
from .model.review import Alternative as Alternative, Review as Review, ScenarioOutcome as ScenarioOutcome
from .model.sampling import Distribution as Distribution, Sample as Sample
from .model.sides import SideTable as SideTable
from .model.structure import (
    Domain as Domain,
    Formulation as Formulation,
    ImpliedBounds as ImpliedBounds,
    JointBounds as JointBounds,
    Rows as Rows,
    Structure as Structure,
)
from .model.tree import Tree as Tree
from .model.visits import Shares as Shares, Visits as Visits
from .registry.options import read_options as read_options
from .registry.plugins import Registry as Registry
from .solving.costing import Costing as Costing
from .solving.runner import Runner as Runner
from .solving.transform import Job as Job, Outcome as Outcome, Transform as Transform
