"""Dual-STAR's solver: a quasi-Newton method on the sum rate of the dual uplink.

The derivation is in docs/dual-star.md. The modules, from the mathematics outwards:

    uplink              the dual uplink's sum rate, its gradient, and the downlink precoder that has the same SINRs
    parametrisations    each hardware model's coefficients as a function of unconstrained variables
    rate_targets        the uplink powers that give prescribed rates, for max-min fairness and power minimisation
    objective           these three combined into one smooth function of one real vector
    lbfgs               the L-BFGS method
    optimiser           a local optimisation from one starting point; `target_optimiser` is that for prescribed rates
    element_search      discrete moves of single elements, for quantised phases and mode switching
    simd, batch         L-BFGS from 16 starting points at once, in vector instructions
    multistart          the choice of those starting points, and of the best result
    driver              which optimisations are run for a problem
    mimo, bd_ris, active_ris    the extensions to multi-user MIMO, beyond-diagonal RIS and active RIS
    wideband            the extension to subcarriers and several budgets, with its optimiser and its search
    scheduling          the choice of the streams that each subcarrier serves

A name that begins with `grad_` holds the gradient of the objective with respect to the quantity that it names.
"""

from .driver import DIAGONAL_TAKES, MIMO_TAKES, OBJECTIVES, TAKES, Options, SearchOptions, on_fixed_surface, solve
from .optimiser import MAX_ITER, SEARCH_ROUNDS, STAGE_ITER, TOL, Optimiser, best
from .parametrisations import SPHERE

__all__ = [
    "DIAGONAL_TAKES",
    "MAX_ITER",
    "MIMO_TAKES",
    "OBJECTIVES",
    "SEARCH_ROUNDS",
    "SPHERE",
    "STAGE_ITER",
    "TAKES",
    "TOL",
    "Optimiser",
    "Options",
    "SearchOptions",
    "best",
    "on_fixed_surface",
    "solve",
]
