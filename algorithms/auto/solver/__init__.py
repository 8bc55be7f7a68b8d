"""Auto-STAR's solver: an augmented Lagrangian method with L-BFGS-B, for any objective that the referee can score.

The derivation is in docs/auto-star.md. It shares no numerics with the special solvers, so each checks the other.

    surfaces, variables     the hardware's coefficients and the objective's own variables, from free variables
    parametrisation         a whole design within the power budget, as a function of one real vector, the point
    scale                   the cost, which does not depend on the unit in which the objective is written
    lagrangian              the augmented Lagrangian of the cost and the constraints
    gradients, differences  its gradient, by automatic differentiation or by finite differences
    optimiser               the local optimisation from one starting point, and its test of convergence
    starts, special         the random starting points, and the solutions of the special solvers
    search                  the multi-start, the search over discrete decisions, and the evidence that they give
    choices, rounding       constraints on discrete variables, and the way to the settings of discrete hardware
    intervals               the moves of a variable to which the objective hardly responds
    diagnosis               the reason why an optimisation did not converge
"""
