"""The gradient of the augmented Lagrangian: by JAX where it can trace the objective, or else by finite differences."""

import hashlib
import importlib.util
import sys
import sysconfig
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

import numpy as np

import bench

from . import surfaces
from .differences import with_finite_differences
from .lagrangian import Functions, LagrangianParameters, augmented_lagrangian, design_at, outcome_of
from .parametrisation import NO_STREAM, Parametrisation
from .variables import Array

MOST_COMPILED = 64
NO_JAX = "JAX is not installed. Run: pip install jax"
TRACEABLE = (
    "Take functions from xp = bench.namespace(rates) or, in a projection or a response, bench.namespace(reflect). "
    "Do so also for the problem's own fields, and use neither float() nor `if` on those or on computed numbers"
)
OTHER_VALUE = "JAX computes another value than NumPy. Take all functions from xp = bench.namespace(rates)"
NAN_GRADIENT = "JAX finds the gradient NaN, as it does for the root or the logarithm of 0. Add a tiny number to that 0"
SCALARS = len(LagrangianParameters._fields) - 2
_compiled: dict[object, Any] = {}  # a function, or the reason why there is none
Rebuild = Callable[[list[Array]], tuple[bench.Problem, bench.Surface]]


@contextmanager
def gradient_function(
    problem: bench.Problem, hardware: bench.Surface, layout: Parametrisation, use_jax: bool
) -> Iterator[tuple[Functions, str]]:
    """The functions for the values and the gradient, and the reason if that has to use finite differences."""
    point = layout.random(problem, hardware, np.random.default_rng(0))
    _require_repeatable(problem, hardware, layout, point)
    why = NO_JAX if use_jax else ""
    if use_jax and importlib.util.find_spec("jax"):
        with _on_the_cpu():
            found = _with_jax(problem, hardware, layout, point)
            if isinstance(found, Functions):
                yield found, ""
                return
        why = found

    def outcome(point: bench.Real, unprojected: float, softness: float | None, factor: float) -> tuple[float, Array]:
        found = outcome_of(
            problem, hardware, *design_at(problem, hardware, layout, point, unprojected), softness, factor
        )
        return float(found.value), found.margins

    with getattr(bench.get_objective(problem.objective).function, "home", nullcontext()):  # entered once, not per call
        yield Functions(with_finite_differences(problem, hardware, layout), outcome), why


def why_not_traceable(problem: bench.Problem, hardware: bench.Surface) -> str:
    """The reason why a solve would need finite differences, as far as that shows without compiling anything."""
    if not importlib.util.find_spec("jax"):
        return NO_JAX
    if bench.get_objective(problem.objective).is_shipped and surfaces.is_shipped(hardware) and not problem.response:
        return ""
    layout = Parametrisation(problem, hardware)
    point = layout.random(problem, hardware, np.random.default_rng(0))
    with _on_the_cpu(), np.errstate(all="ignore"):
        found = _with_jax(problem, hardware, layout, point, compiles=False)
    return found if isinstance(found, str) else ""


@contextmanager
def _on_the_cpu() -> Iterator[None]:
    """A context in which JAX computes on the CPU, in double precision."""
    import jax

    with jax.enable_x64(True), jax.default_device(jax.devices("cpu")[0]):
        yield


def _untraceable(error: Exception) -> str:
    """The sentences on an error of JAX, with the last line of the user's code that it has passed."""
    ours = [Path(bench.__file__).parent, Path(__file__).parents[1]]
    others = [*ours, *(Path(sysconfig.get_path(name)) for name in ("stdlib", "purelib", "platlib"))]
    frames = traceback.extract_tb(error.__traceback__)
    frames = [each for each in frames if not any(map(Path(each.filename).is_relative_to, others))]  # type: ignore[assignment]
    place = f"{Path(frames[-1].filename).name}:{frames[-1].lineno}" if frames else "the objective or the projection"
    line = f", `{frames[-1].line}`" if frames and frames[-1].line else ""
    return f"JAX cannot follow {place}{line} ({type(error).__name__}). {TRACEABLE}"


def _require_repeatable(
    problem: bench.Problem, hardware: bench.Surface, layout: Parametrisation, point: bench.Real
) -> None:
    """Refuse an objective that gives one design different values. Neither kind of gradient would mean anything.

    If it calls a helper that JAX has compiled with outdated constants, that is compiled again.
    """
    design = design_at(problem, hardware, layout, point, NO_STREAM)
    first, *others = (np.hstack(outcome_of(problem, hardware, *design)) for _ in range(3))
    if not all(np.allclose(first, other, rtol=1e-9, atol=0, equal_nan=True) for other in others):
        raise bench.BenchError(
            f"the objective '{problem.objective}' draws random numbers without a seed, or keeps a state: its value for "
            "one answer changes from call to call, so it has no gradient. Use np.random.default_rng(0) inside it."
        )
    if jax := sys.modules.get("jax"):  # A helper under jax.jit keeps a global array that the user has since changed.
        with jax.disable_jit():
            plain = np.hstack(outcome_of(problem, hardware, *design))
        if not np.allclose(first, plain, rtol=1e-9, atol=0, equal_nan=True):
            jax.clear_caches()


def _with_jax(
    problem: bench.Problem, hardware: bench.Surface, layout: Parametrisation, point: bench.Real, compiles: bool = True
) -> Functions | str:
    """The compiled functions, or the reason why there are none.

    Every array and real number of the problem is an argument of them, so that only a new size needs a new compilation.
    Unless it `compiles`, it only traces the user's code, and the functions cannot be called.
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
            return augmented_lagrangian(outcome, parameters), outcome

        (value, outcome), gradient = jax.value_and_grad(at, has_aux=True)(vector[: layout.size])
        return jax.numpy.hstack([gradient, value, outcome.value, outcome.margins])

    function: Any

    def results(point: bench.Real, parameters: LagrangianParameters) -> bench.Real:
        return np.asarray(function(np.concatenate([point, parameters[:SCALARS], parameters.multipliers]), on_device))

    def call(point: bench.Real, parameters: LagrangianParameters) -> tuple[float, bench.Real]:
        found = results(point, parameters)
        return float(found[layout.size]), found[: layout.size]

    def outcome_at(point: bench.Real, unprojected: float, softness: float | None, factor: float) -> tuple[float, Array]:
        found = results(point, parameters._replace(unprojected=unprojected, softness=softness or 0, rate_factor=factor))
        return float(found[layout.size + 1]), found[layout.size + 2 :]

    outcome = outcome_of(problem, hardware, *design_at(problem, hardware, layout, point, NO_STREAM), 0.1)
    reference = abs(float(outcome.value)) or 1.0
    parameters = LagrangianParameters(1.0, reference, 0.0, 1.0, 0.1, NO_STREAM, 0, 0, 1, np.ones(len(outcome.margins)))
    fixed = {name: each for name, each in hardware.parameters.items() if name not in real}
    kind = hardware.name, hardware.time_split, hardware.amplifies, surfaces.is_shipped(hardware), repr(fixed)
    try:
        digest = _digest_of_users_code(rebuild, leaves, layout, point)
        if not compiles:
            return Functions(call, outcome_at)
        key = (
            digest,
            kind,
            repr((layout.shapes, layout.groups, layout.flags, layout.relaxed and layout.relaxed.name)),
            structure,
            *map(np.shape, leaves),
        )
        function = _compiled.pop(key, None) or jax.jit(traced, compiler_options={"xla_cpu_multi_thread_eigen": False})
        value, gradient = call(point, parameters)
    except Exception as error:
        return _untraceable(error)
    _compiled[key] = function
    for oldest in list(_compiled)[:-MOST_COMPILED]:
        del _compiled[oldest]
    if not np.isclose(value, augmented_lagrangian(outcome, parameters), rtol=1e-5, atol=1e-9, equal_nan=True):
        return OTHER_VALUE
    return Functions(call, outcome_at) if np.isfinite(gradient).all() or not np.isfinite(value) else NAN_GRADIENT


def _digest_of_users_code(rebuild: Rebuild, leaves: list[Array], layout: Parametrisation, point: bench.Real) -> str:
    """A digest of all that the objective, its links, the hardware's projection and the response compute now.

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
        real = problem.real_coefficients(design.reflect, design.transmit) if problem.response else ()
        return outcome_of(problem, hardware, design, variables, softness, rates=rates), projected, links, real

    trace = jax.make_jaxpr(users_code)(leaves, point, design, np.ones(problem.n_users), 0.1)
    with np.printoptions(floatmode="unique"):  # The text of a trace must show every digit of its constants.
        text = str(trace)
    return hashlib.sha256(text.encode() + b"".join(np.asarray(each).tobytes() for each in trace.consts)).hexdigest()
