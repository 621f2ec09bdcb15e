from .linopy.problem import linopy_problem as linopy_problem
from .linopy.solution import pypsa_problem as pypsa_problem
from .loading import load_solution as load_solution
from .pyomo.problem import pyomo_problem as pyomo_problem
from .sharded import sharded_problem as sharded_problem
