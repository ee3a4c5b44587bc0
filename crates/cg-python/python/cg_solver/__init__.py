"""Fast minimisation of smooth functions, with or without bounds, behind SciPy's interface.

`minimize` replaces `scipy.optimize.minimize` for the methods CG, BFGS and L-BFGS-B, and `fmin_cg`,
`fmin_bfgs` and `fmin_l_bfgs_b` replace the SciPy functions of the same names. `scipy_method` lets
you pass this solver as the `method` of SciPy's own `minimize`. `cg_solver.ase.CGSolver` is an
optimiser for atomic structures in ASE.

>>> import cg_solver
>>> result = cg_solver.minimize(lambda x: (x @ x, 2 * x), [3, 4], jac=True, bounds=(1, None))
>>> result.success, result.x
(True, array([1., 1.]))
"""

from ._check import GradientCheck, Mismatch, check_gradient
from ._covariance import Covariance, covariance
from ._fmin import fmin_bfgs, fmin_cg, fmin_l_bfgs_b
from ._minimize import minimize, scipy_method
from ._native import VERSION as _VERSION
from ._native import Problem, Products, methods
from ._result import OptimizeResult, OptimizeWarning
from ._solver import Solver

__version__ = _VERSION

__all__ = [
    "Covariance",
    "GradientCheck",
    "Mismatch",
    "OptimizeResult",
    "OptimizeWarning",
    "Problem",
    "Products",
    "Solver",
    "check_gradient",
    "covariance",
    "fmin_bfgs",
    "fmin_cg",
    "fmin_l_bfgs_b",
    "methods",
    "minimize",
    "scipy_method",
]
