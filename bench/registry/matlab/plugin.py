"""Registers a .m file as an algorithm, and converts its arguments and its result."""

import hashlib
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic import TypeAdapter
from typing_extensions import override

from ...changes import uses
from ...model.definitions import get_objective
from ...model.errors import BenchError, InfeasibleError, StartError, unknown
from ...model.estimates import Estimate
from ...model.features import DECLARED
from ...model.fields import arrays_of, as_tree
from ...model.hardware import SURFACES
from ...model.pages import pages_first, pages_last
from ...model.problem import Problem
from ...model.solution import Solution, TimedSolution
from ...model.sounding import Sounding
from ..abilities import ANY_OBJECTIVE
from ..algorithm import Algorithm, register
from ..options import Option
from . import source
from .interpreter import HERE, Interpreter, as_bytes, find_program, texts
from .sessions import running_session, session_for


class Wanted(NamedTuple):
    """The struct that one call of a plugin is to return."""

    struct: str
    names: tuple[str, ...]
    required: tuple[str, ...]
    in_words: str


_SOLUTION = Wanted("solution", tuple(arrays_of(Solution)), ("precoder", "reflect"), "precoder, reflect and transmit")
_PATTERNS = Wanted(
    "out",
    ("reflect", "transmit", "pilots"),
    ("reflect", "pilots"),
    "reflect, transmit and pilots while received is empty",
)
_ESTIMATE = Wanted(
    "out",
    tuple(name for name in Estimate.__dataclass_fields__ if name not in ("surface", "note", "for_design")),
    ("direct",),
    "direct and cascades",
)
_CVX = "CVX. Install it in MATLAB and run cvx_setup, or solve where you have it and bring the answers: docs/matlab.md."
_MANOPT = "Manopt. Get it from manopt.org, and let the plugin call addpath(genpath('its/folder'))."
_TOOLBOXES = {
    r"cvx_\w+": _CVX,
    r"\w+factory|\w*manifold|conjugategradient|steepestdescent|trustregions|rlbfgs|checkgradient|manopt\w*": _MANOPT,
}


@dataclass(frozen=True)
class MatlabAlgorithm(Algorithm):
    """An algorithm in a .m file, which is declared by the comments at its top."""

    timing = "inside"

    @property
    @override
    def about(self) -> str:
        return source.header(self.file).get("about", "")

    @property
    @override
    def declaration(self) -> str:
        options = ", ".join(f"{name}={option.default!r}" for name, option in self.options.items())
        parts = [f"surface {self.surface}", f"objectives {', '.join(self.objectives)}", f"options {options or 'none'}"]
        parts = ["an estimator", parts[-1]] if self.estimates else parts
        parts += [f"takes {name}" for name in self.takes] + (["knows pilots"] if self.knows == "pilots" else [])
        return f"Read {self.file.name} as: {'; '.join(parts)}."

    @cached_property
    def options(self) -> dict[str, Option]:
        """Its options. Every number is a double in MATLAB, so a whole default does not rule out fractions."""
        defaults = source.parse_options(source.header(self.file).get("options", ""))
        kinds: dict[type, Any] = {bool: bool, str: str, list: list[float] | float}
        return {
            name: Option(name, value, TypeAdapter(kinds.get(type(value), int | float)))
            for name, value in defaults.items()
        }

    @cached_property
    @override
    def missing(self) -> str | None:
        try:
            program = find_program()
        except BenchError as error:
            return f"'{self.name}': {error}"
        needs = self._needs(program.kind)
        if not needs:
            return None
        with suppress(StartError):  # A worker may have more luck, and says so if not.
            interpreter = Interpreter(program, self.file.parent)
            try:
                lacking = (cure for probe, cure in needs.items() if "failure" in interpreter.call(probe=probe))
                return next((f"'{self.name}' needs {cure}" for cure in lacking), None)
            finally:
                interpreter.stop()
        return None

    def _needs(self, kind: str) -> dict[str, str]:
        """For each package that the code asks for: a statement that fails without it, and how to install it."""
        code = source.code_of(self.file)
        # What the code tries, and can do without, is not needed.
        certain = re.sub(r"(?s)\btry\b.*?\bcatch\b", "", code)
        loads = re.findall(r"""\bpkg[ (]+['"]?load\b([^;\n)]*)""", certain) if kind == "octave" else []
        needs = {
            f"pkg load {name}": f"Octave's package {name}. Run: apt install octave-{name}, or pkg install -forge {name}"
            for words in loads
            for name in re.findall(r"[A-Za-z][\w-]*", words)
        }
        if re.search(r"\bcvx_begin\b", certain) and not re.search(r"\b(addpath|cvx_setup|cvx_startup|run)\b", code):
            needs["assert(exist('cvx_begin') > 0)"] = _CVX
        return needs

    def sources(self) -> list[Path]:
        """The file itself. Its helpers and its data are recorded when it uses them."""
        return [self.file]

    @override
    def code(self) -> str:
        files = [(path.name, uses.file_digest(path)) for path in [*self.sources(), *self.declared_files()]]
        return hashlib.sha256(repr((find_program().kind, files)).encode(errors="replace")).hexdigest()[:16]

    @override
    def former_code(self) -> str:
        return ""

    @override
    def is_ready(self, options: Mapping[str, Any] = {}) -> bool:
        return running_session(self.file, self.resolve(options)) is not None

    @override
    def prepare(self, options: Mapping[str, Any] = {}) -> None:
        session_for(self.file, self.resolve(options))

    @override
    def process(self, options: Mapping[str, Any]) -> int | None:
        return session_for(self.file, options).process


def load(path: Path) -> None:
    """Read the comments of a .m file, and register it as an algorithm."""
    if not re.fullmatch(r"[A-Za-z]\w*", path.stem, re.ASCII):
        raise BenchError("MATLAB cannot call a file of this name. Use letters, digits and _, with a letter first.")
    if not re.match(r"\s*function\b[^\n(]*=", re.sub(r"\s*\n\s*", " ", source.code_of(path))):
        raise BenchError(
            f"the file must be UTF-8 or ASCII, and begin: function solution = {path.stem}(problem, options)"
        )
    found = source.header(path)
    name, surface = path.stem, found.get("surface", "es")
    if surface not in SURFACES:
        raise BenchError(unknown("surface", surface, SURFACES))
    source.parse_options(found.get("options", ""))
    objectives = tuple(re.findall(r"[\w*-]+", found.get("objectives", "sum_rate")))
    files = tuple(filter(None, map(str.strip, found.get("files", "").split(","))))
    label = found.get("label") or name
    takes = tuple(
        word for word in re.findall(r"[\w*+-]+", found.get("takes", "")) if word.rpartition("+")[2] in DECLARED
    )
    estimates = "returns" in found
    from_pilots = estimates or "knows" in found
    function = partial(_call_from_pilots, path, estimates) if from_pilots else partial(_call, path)
    objectives = (ANY_OBJECTIVE,) if estimates else objectives
    entry = MatlabAlgorithm(name, label, surface, function, path, 1, False, {}, objectives, None, files)
    register(replace(entry, takes=takes, knows="pilots" if from_pilots else "channel", estimates=estimates))


def _call(path: Path, problem: Problem, rng: np.random.Generator, /, **options: Any) -> TimedSolution:
    """Solve one problem in the plugin's interpreter."""
    tree = as_tree(problem)
    if problem.is_wideband:
        tree["extras"] = {name: pages_last(name, value) for name, value in tree["extras"].items()}
        tree = {name: pages_last(name, value) for name, value in tree.items()}
    fields = _as_matlab(tree | {"n_subcarriers": problem.n_subcarriers})
    fields["n_streams"] = float(problem.n_streams)
    fields["variables"] = _as_matlab(problem.default_variables())
    fields["start_phases"] = 2 * np.pi * rng.random((2, problem.n_elements)).T  # as the shipped algorithms draw them
    return _solution(_reply(path, fields, options, float(rng.integers(2**31)), _SOLUTION), problem)


def _call_from_pilots(
    path: Path, estimates: bool, link: Sounding, rng: np.random.Generator, /, **options: Any
) -> Estimate | TimedSolution:
    """Call the plugin once for its patterns and its pilots, and again with what the base station has received."""
    known = {name: value for name, value in vars(link).items() if name != "hardware"}
    fields, seed = _as_matlab(known | {"surface": link.hardware.name, "received": None}), float(rng.integers(2**31))
    first = _reply(path, fields, options, seed, _PATTERNS)
    sent: dict[str, Any] = {
        name: first[name] if name in first and first[name].size else None for name in _PATTERNS.names
    }
    sent["reflect"] = first["reflect"]
    fields |= _as_matlab(sent | {"received": link.sound(**sent)})
    reply = _reply(path, fields, options, seed, _ESTIMATE if estimates else _SOLUTION)
    for name in ("runtime_s", "cpu_s"):
        reply[name] = reply[name] + first[name]
    # Only the sizes of this problem are used, to give the returned arrays their shapes.
    sizes = (link.n_users, link.n_elements), (link.n_elements, link.n_antennas)
    blank = Problem(None, *map(np.zeros, sizes), link.side, 1.0, 1.0, None, link.objective, link.rate_targets)
    return _estimate(reply, blank) if estimates else _solution(reply, blank)


def _estimate(reply: dict[str, Any], problem: Problem) -> Estimate:
    values = {name: reply[name] for name in _ESTIMATE.names if name in reply}
    values |= {name: np.squeeze(value) for name, value in values.items() if name.endswith("variance")}
    if "cascades" in values and problem.n_antennas == 1 and values["cascades"].ndim == 2:
        values["cascades"] = values["cascades"][..., None]  # MATLAB drops a last axis of length 1.
    estimate = Estimate(**values)
    vars(estimate).update({name: reply[name].item() for name in ("runtime_s", "cpu_s")})
    return estimate


def _reply(path: Path, fields: dict[str, Any], options: dict[str, Any], seed: float, wanted: Wanted) -> dict[str, Any]:
    """The wanted fields of the struct that the plugin returns for this argument, with the time of the call."""
    words = {name: as_bytes(value) for name, value in options.items() if isinstance(value, str)}
    given = {name: _as_matlab([each]) if isinstance(each, list) else _as_matlab(each) for name, each in options.items()}
    given = {name: each for name, each in given.items() if name not in words}
    session, asked = session_for(path, options), {"wanted": " ".join(wanted.names), "needed": wanted.in_words}
    try:
        reply = session.call(name=path.stem, problem=fields, options=given, texts=words, seed=seed, **asked)
    except BenchError as error:
        raise BenchError(f"{error} ({path.name})") from None
    if "failure" in reply:
        raise BenchError(_describe(reply, path))
    if absent := [name for name in wanted.required if name not in reply]:
        raise InfeasibleError(f"{path.name} returned no {wanted.struct}.{absent[0]}. Set {wanted.in_words}.")
    return reply


def _as_matlab(value: Any) -> Any:
    """A value for MATLAB, where numbers are doubles, None is [], and a dictionary is a struct."""
    if isinstance(value, dict):
        return {name: _as_matlab(each) for name, each in value.items()}
    if isinstance(value, str | bool):
        return value
    array = np.asarray(() if value is None else value)
    return array if array.dtype.kind in "fc" else array.astype(float)


def _describe(reply: dict[str, Any], path: Path) -> str:
    """The message of a failed call, with its file and line and, in a toolbox, the user's line that has called that."""
    # Octave's own "near line 5" is of the innermost file, which it does not name.
    message = re.sub(r" near line \d+,? column \d+", "", texts(reply, "failure")[0][1:])
    frames = [
        (file, f"{file.name}:{line:.0f}" if line > 0 else file.name)
        for file, line in zip(map(Path, texts(reply, "files")), reply["lines"].ravel(), strict=False)
        if file.name and not file.is_relative_to(HERE)
    ]
    places = [place for _, place in frames[:1]]
    places += [place for file, place in frames if file.is_relative_to(path.parent)][:1] or [path.name]
    if unparsed := re.search(r"parse error near line (\d+) of file (.+)", message):
        message = message.replace(unparsed[0], "parse error")
        places.insert(0, f"{Path(unparsed[2]).name}:{unparsed[1]}")
        places = places[:1] if Path(unparsed[2]) == path else places
    where = ", called from ".join(dict.fromkeys(places))
    undefined = re.search(r"(?i)undefined|unrecognized|not found", message)
    needed = [cure for names, cure in _TOOLBOXES.items() if undefined and re.search(f"'({names})'", message)]
    return f"{message} ({where})" + "".join(f". It needs {cure}" for cure in needed[:1])


def _solution(reply: dict[str, Any], problem: Problem) -> TimedSolution:
    values = {}
    for name, field in arrays_of(TimedSolution).items():
        if name in reply and (reply[name].size or not field.optional):
            values[name] = _shaped(reply[name] if field.kind is complex else reply[name].real, field.axes, problem)
    domains, prefix = get_objective(problem.objective).variables, "variables_"
    variables = {key.removeprefix(prefix): value for key, value in reply.items() if key.startswith(prefix)}
    for name in variables.keys() & domains.keys():
        shape = domains[name].shape_in(problem)
        if variables[name].squeeze().shape == tuple(length for length in shape if length != 1):
            variables[name] = variables[name].reshape(shape)
    return TimedSolution(**values, variables=variables)


def _shaped(array: Any, axes: str, problem: Problem) -> Any:
    """A returned array in the shape of its field. MATLAB has only matrices, and a row is accepted for a column."""
    if not axes:
        return float(array.flat[0]) if array.size == 1 else None
    if len(axes) == 2 and problem.is_wideband:
        return pages_first(array) if array.ndim <= 3 else array
    if array.ndim == 3 and array.shape[0] == array.shape[1]:  # the blocks of a BD-RIS, as pages
        return np.moveaxis(array, 2, 0)
    if len(axes) == 1:
        return _vector(array)
    shape = tuple(problem.sizes[axis] for axis in axes)
    return array.reshape(shape) if 1 in shape and array.shape == shape[::-1] else array


def _vector(array: Any) -> Any:
    """The vector in a row, a column or a diagonal matrix. Any other array is left for the referee to reject."""
    if array.ndim == 2 and min(array.shape) <= 1:
        return array.ravel()
    diagonal = array.ndim == 2 and np.count_nonzero(array) == np.count_nonzero(array.diagonal())
    return array.diagonal() if diagonal and array.shape[0] == array.shape[1] else array
