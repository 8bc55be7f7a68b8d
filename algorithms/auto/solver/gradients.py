"""The gradient of the augmented Lagrangian: by JAX where it can trace the objective, or else by finite differences."""

import hashlib
import importlib.util
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import numpy as np

import bench

from . import surfaces
from .differences import with_finite_differences
from .lagrangian import Gradient, LagrangianParameters, augmented_lagrangian, design_at, outcome_of
from .parametrisation import NO_STREAM, Parametrisation
from .variables import Array

MOST_COMPILED = 64
SCALARS = len(LagrangianParameters._fields) - 1
_compiled: dict[object, Any] = {}  # a function, or the reason why there is none
Rebuild = Callable[[list[Array]], tuple[bench.Problem, bench.Surface]]


@contextmanager
def gradient_function(
    problem: bench.Problem, hardware: bench.Surface, layout: Parametrisation, use_jax: bool
) -> Iterator[tuple[Gradient, str]]:
    """A function for the value and the gradient, and the reason if it has to use finite differences."""
    point = layout.random(problem, hardware, np.random.default_rng(0))
    _require_repeatable(problem, hardware, layout, point)
    if use_jax and importlib.util.find_spec("jax"):
        import jax

        with jax.enable_x64(True), jax.default_device(jax.devices("cpu")[0]):
            found = _with_jax(problem, hardware, layout, point)
            if callable(found):
                yield found, ""
                return
        why = f"JAX cannot follow the objective or the projection ({found}). Write it with xp = bench.namespace(rates)"
    else:
        why = "JAX is not installed. Run: pip install jax" if use_jax else ""
    with getattr(bench.get_objective(problem.objective).function, "home", nullcontext()):  # entered once, not per call
        yield with_finite_differences(problem, hardware, layout), why


def _require_repeatable(
    problem: bench.Problem, hardware: bench.Surface, layout: Parametrisation, point: bench.Real
) -> None:
    """Refuse an objective that gives one design different values. Neither kind of gradient would mean anything."""
    design = design_at(problem, hardware, layout, point, NO_STREAM)
    first, *others = (np.hstack(outcome_of(problem, hardware, *design)) for _ in range(3))
    if not all(np.allclose(first, other, rtol=1e-9, atol=0, equal_nan=True) for other in others):
        raise bench.BenchError(
            f"the objective '{problem.objective}' draws random numbers without a seed, or keeps a state: its value for "
            "one answer changes from call to call, so it has no gradient. Use np.random.default_rng(0) inside it."
        )


def _with_jax(
    problem: bench.Problem, hardware: bench.Surface, layout: Parametrisation, point: bench.Real
) -> Gradient | str:
    """The compiled function, or the reason why there is none.

    Every array and real number of the problem is an argument of it, so that only a new size needs a new compilation.
    """
    import jax

    real = {name: each for name, each in hardware.parameters.items() if isinstance(each, float)}
    leaves, structure = jax.tree.flatten((problem.numbers(), real))
    on_device = jax.device_put(leaves)

    def rebuild(leaves: list[Array]) -> tuple[bench.Problem, bench.Surface]:
        of_problem, of_hardware = jax.tree.unflatten(structure, leaves)
        return problem.replace_unchecked(of_problem), hardware.bind(of_hardware)

    def traced(vector: Array, leaves: list[Array]) -> Array:
        numbers = vector[layout.size :]
        setting, parameters = rebuild(leaves), LagrangianParameters(*numbers[:SCALARS], numbers[SCALARS:])  # type: ignore[call-arg]

        def at(point: Array) -> Array:
            design = design_at(*setting, layout, point, parameters.unprojected)
            outcome = outcome_of(*setting, *design, parameters.softness, parameters.rate_factor)
            return augmented_lagrangian(outcome, parameters)

        value, gradient = jax.value_and_grad(at)(vector[: layout.size])
        return jax.numpy.append(gradient, value)

    function: Any

    def call(point: bench.Real, parameters: LagrangianParameters) -> tuple[float, bench.Real]:
        vector = np.concatenate([point, parameters[:SCALARS], parameters.multipliers])
        result = np.asarray(function(vector, on_device))
        return float(result[-1]), result[:-1]

    outcome = outcome_of(problem, hardware, *design_at(problem, hardware, layout, point, NO_STREAM), 0.1)
    reference = abs(float(outcome.value)) or 1.0
    parameters = LagrangianParameters(1.0, reference, 0.0, 1.0, 0.1, NO_STREAM, 0, 0, 1, np.ones(len(outcome.margins)))
    fixed = {name: each for name, each in hardware.parameters.items() if name not in real}
    kind = hardware.name, hardware.time_split, hardware.amplifies, surfaces.is_shipped(hardware), repr(fixed)
    try:
        digest = _digest_of_users_code(rebuild, leaves, layout, point)
        key = digest, kind, repr(layout.shapes), structure, *map(np.shape, leaves)
        function = _compiled.pop(key, None) or jax.jit(traced, compiler_options={"xla_cpu_multi_thread_eigen": False})
        value, gradient = call(point, parameters)
    except Exception as error:
        return type(error).__name__
    _compiled[key] = function
    for oldest in list(_compiled)[:-MOST_COMPILED]:
        del _compiled[oldest]
    if not np.isclose(value, augmented_lagrangian(outcome, parameters), rtol=1e-5, atol=1e-9, equal_nan=True):
        return "it gets another value"
    return call if np.isfinite(gradient).all() or not np.isfinite(value) else "its gradient is NaN"


def _digest_of_users_code(rebuild: Rebuild, leaves: list[Array], layout: Parametrisation, point: bench.Real) -> str:
    """A digest of all that the objective, its links and the hardware's projection compute at this moment.

    JAX compiles the global variables, closures and data that a function reads into constants. So these functions are
    traced anew for each solve, which takes milliseconds, and a compiled function is reused only for the same trace.
    """
    import jax

    problem, hardware = rebuild(leaves)
    design = design_at(problem, hardware, layout, point, NO_STREAM)[0]

    def users_code(leaves: list[Array], point: Array, design: Any, rates: Array, softness: Array) -> Any:
        problem, hardware = rebuild(leaves)
        variables = layout.own.values(problem, point[: layout.own.size])
        projected = () if surfaces.is_shipped(hardware) else hardware.project(design.reflect, design.transmit)
        placed = problem.with_variables(variables)
        links = placed.direct, placed.ris_user, placed.bs_ris, placed.cascades
        return outcome_of(problem, hardware, design, variables, softness, rates=rates), projected, links

    trace = jax.make_jaxpr(users_code)(leaves, point, design, np.ones(problem.n_users), 0.1)
    with np.printoptions(floatmode="unique"):  # The text of a trace must show every digit of its constants.
        text = str(trace)
    return hashlib.sha256(text.encode() + b"".join(np.asarray(each).tobytes() for each in trace.consts)).hexdigest()
