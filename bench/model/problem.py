"""One problem instance: the channels, the power budget and the objective."""

import copy
import dataclasses
import math
import numbers
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import rates
from .arrays import Complex as Complex
from .arrays import Index as Index
from .arrays import Real as Real
from .arrays import call_precisely, is_finite, namespace, sealed
from .definitions import get_objective
from .errors import BenchError, InfeasibleError, StatementError
from .fields import Declared, arrays_of, as_tree, declared
from .hardware import SURFACES
from .pilots import Pilots
from .rates import REFLECTING as REFLECTING
from .rates import TRANSMITTING as TRANSMITTING
from .reception import Reception, receiver_links, reception
from .responses import IDEAL, get_response, real_coefficients
from .solution import Solution, unguarded
from .variables import Domain

LINKS = ("direct", "ris_user", "bs_ris", "cascades")


@dataclass(frozen=True)
class Amplifier:
    """The parameters of an active RIS, in linear power units.

    Attributes:
        noise: The noise power at each element's input, in the unit of the problem's `power`.
        share: The fraction of the power budget that the surface may use. With None, the algorithm splits the budget.
        max_gain: The largest power gain of an element, or None for no limit.
    """

    noise: float = 1e-10
    share: float | None = 0.01
    max_gain: float | None = None

    def __post_init__(self) -> None:
        ranges = {"noise": (-1e-300, np.inf, "0 or more"), "share": (0, 1, "between 0 and 1, or None")}
        for name, (low, high, words) in (ranges | {"max_gain": (0, np.inf, "positive, or None")}).items():
            value = getattr(self, name)
            if value is not None or name == "noise":
                if isinstance(value, bool) or not isinstance(value, numbers.Real) or not low < float(value) < high:
                    raise BenchError(f"the amplifier's {name} must be {words} (linear, not dB), but is {value!r}.")
                vars(self)[name] = float(value)


class FixedSurface(NamedTuple):
    """The coefficients of a surface that an algorithm may not change."""

    reflect: Complex
    transmit: Complex


class LackingExtraError(StatementError, KeyError):
    """An objective asks for an entry of `problem.extras` that the problem does not have."""

    def __init__(self, message: str, name: str = "") -> None:
        super().__init__(message)
        self.name = name

    def __str__(self) -> str:
        return self.args[0]


class Extras(dict[str, Any]):
    """The further arrays of a problem. A missing one raises an error that says how to provide it."""

    def __missing__(self, name: str) -> Any:
        cure = ""
        if name.endswith("_direct"):
            cure = f"Place that receiver with 'channel.receivers.{name.removesuffix('_direct')}=[x,y,z]'. "
        raise LackingExtraError(
            f"the problem has no extra '{name}'; it has {', '.join(self) or 'none'}. {cure}A channel file holds it as "
            f"extras.{name}, and a channel model returns it in extras=.",
            name,
        )


@dataclass(frozen=True, eq=False)
class Problem:
    """One channel realization of the downlink, with its power budget and its objective.

    A base station with M antennas serves K users, aided by a surface with N elements. User k receives

        (direct[k] + (ris_user[k] * c) @ bs_ris) @ precoder @ symbols + noise,

    where c holds the reflection coefficients if `side[k]` is 0, and the transmission coefficients if it is 1. No
    conjugate is implied anywhere. In multi-user MIMO, user k has the rows kA to kA + A − 1 of `direct` and `ris_user`,
    and the same columns of the precoder. With `cascades`, user k's channel is `direct[k] + c @ cascades[k]`. The arrays
    are read-only copies; `dataclasses.replace` makes a changed problem.

    A wideband problem has L subcarriers, which share the surface. Its three links and its precoder have a first axis of
    that length. The budget then limits the mean power of the subcarriers, and a rate is the mean over them.

    Attributes:
        direct: (K, M), the channels from the base station to the users. None stands for blocked links.
        ris_user: (K, N), the channels from the surface to the users.
        bs_ris: (N, M), the channel from the base station to the surface.
        side: (K,), `bench.REFLECTING` (0) or `bench.TRANSMITTING` (1) for each user.
        power: The transmit power budget. It is linear, and in the unit of `noise`.
        noise: (K,), the linear noise powers. A scalar serves all users.
        weights: (K,), the weights of the sum rate. The default is 1.
        objective: The name of the objective.
        rate_targets: (K,), the least rate of each user, in bpcu, or None.
        direct_error_variance: (K,), under imperfect CSI the variance of the error of each entry of `direct[k]`, and
            otherwise 0.
        ris_user_error_variance: (K,), the same for `ris_user[k]`.
        amplifier: The parameters of an active RIS. Passive hardware ignores them.
        user_antennas: The number of antennas of each user, A.
        extras: Further arrays by name, such as the channels of an eavesdropper.
        objective_options: The keyword arguments of the objective, with its defaults filled in.
        pilots: The pilots that a method without channel knowledge may use. None stands for the defaults of `Pilots`.
        pilot_overhead: The share of the time that pilots have taken, by which all rates are reduced, or None. The
            referee sets it from the solution's `slots_used`.
        cascades: (K, N, M), the channels over each element, of any rank. They take the place of `ris_user` and
            `bs_ris`, which are then None. `bs_ris` may still be given for an objective that reads it.
        cascade_error_variance: (K,), the variance of the error of each entry of `cascades[k]`. None without cascades.
        fixed_surface: The pair `(reflect, transmit)` that every solution must have, or None. Only the precoder, the
            time share and the objective's variables are then free.
        frequencies: (L,), each subcarrier's relative offset (f − f_c)/f_c. The default is 0. None if it is narrowband.
        power_groups: The number G of consecutive groups of antennas, each of which has the budget `power`/G.
        response: The name of the elements' response, or None if they have the coefficients that are set.
        response_options: The keyword arguments of the response, with its defaults filled in.

    Example:
        >>> rng = np.random.default_rng(0)
        >>> direct, ris_user, bs_ris = (rng.standard_normal(shape) for shape in [(2, 4), (2, 16), (16, 4)])
        >>> problem = bench.Problem(direct, ris_user, bs_ris, side=[0, 1], power=10.0)
        >>> problem.n_users, problem.n_antennas, problem.n_elements
        (2, 4, 16)
    """

    direct: Complex = declared("RM", complex, default=None, fill=0.0, per_subcarrier=True)
    ris_user: Complex = declared("RN", complex, default=None, per_subcarrier=True)
    bs_ris: Complex = declared("NM", complex, default=None, per_subcarrier=True)
    side: Index = declared("K", int, default=None)
    power: float = declared("", default=None, sign="positive")
    noise: Real = declared("K", default=1.0, sign="positive")
    weights: Real = declared("K", default=None, fill=1.0, sign="not negative")
    objective: str = "sum_rate"
    rate_targets: Real | None = declared("K", default=None, sign="not negative")
    direct_error_variance: Real = declared("K", default=None, fill=0.0, sign="not negative")
    ris_user_error_variance: Real = declared("K", default=None, fill=0.0, sign="not negative")
    amplifier: Amplifier | None = None
    user_antennas: int = declared("", int, default=1, sign="positive")
    extras: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    objective_options: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    pilots: Pilots | None = None
    pilot_overhead: float | None = None
    cascades: Complex | None = declared("RNM", complex, default=None, per_subcarrier=True)
    cascade_error_variance: Real = declared("K", default=None, sign="not negative")
    fixed_surface: FixedSurface | None = None
    frequencies: Real | None = declared("L", default=None)
    power_groups: int = declared("", int, default=1, sign="positive")
    response: str | None = None
    response_options: Mapping[str, Any] = dataclasses.field(default_factory=dict)

    if TYPE_CHECKING:  # The fields are given as anything that converts to their types.

        def __init__(self, *arguments: Any, **fields: Any) -> None: ...

    def __post_init__(self) -> None:
        values = vars(self)
        if self.side is None or self.power is None:
            raise BenchError("a problem needs `side`, with 0 or 1 for each user, and the linear budget `power`.")
        for name, field in arrays_of(Problem).items():
            if values[name] is not None or not field.optional:
                values[name] = _numbers(name, values[name], np.complex128 if field.kind is complex else np.float64)
        if not isinstance(self.amplifier, Amplifier | None):
            raise BenchError(f"amplifier must be a bench.Amplifier, not {type(self.amplifier).__name__}.")
        if not isinstance(self.pilots, Pilots | None):
            raise BenchError(f"pilots must be a bench.Pilots, not {type(self.pilots).__name__}.")
        overhead = self.pilot_overhead
        if overhead is not None and not (isinstance(overhead, numbers.Real) and 0 <= overhead <= 1):
            raise BenchError(f"pilot_overhead must be a share of the time from 0 to 1, or None, not {overhead!r}.")
        values["pilot_overhead"] = None if overhead is None else float(overhead)
        sizes = self._checked_sizes()
        values["response"] = None if self.response in (None, IDEAL) else get_response(self.response).name
        values["response_options"] = (
            get_response(self.response).options(self.response_options or {}) if self.response else {}
        )
        values["frequencies"] = self._checked_frequencies(sizes.get("L"))
        if self.cascades is None or self.cascade_error_variance is None:
            values["cascade_error_variance"] = None if self.cascades is None else np.zeros(())
        if self.fixed_surface is not None:
            values["fixed_surface"] = _fixed_surface(self.fixed_surface, sizes["N"])
        for name, field in arrays_of(Problem).items():
            values[name] = _conformed(name, values[name], field, sizes)
        values["rate_targets"] = _wanted_targets(self.objective, self.rate_targets)
        values["extras"] = Extras((name, _extra(name, value)) for name, value in dict(self.extras or {}).items())
        values["objective_options"] = get_objective(self.objective).options(self.objective_options or {})

    def _checked_sizes(self) -> dict[str, int]:
        """The length of each axis, if the shapes of the links agree."""
        whole = {name: getattr(self, name).shape for name in LINKS if getattr(self, name) is not None}
        band = whole.get("ris_user", ())[:-2] if "ris_user" in whole else whole.get("cascades", ())[:-3]
        links = {
            name: f"({', '.join(arrays_of(Problem)[name].axes_for(bool(band)).replace('R', 'K'))})" for name in whole
        }
        given = {name: shape[len(band[:1]) :] for name, shape in whole.items()}
        for name, shape in whole.items():
            if len(given[name]) != len(arrays_of(Problem)[name].axes) or shape[: len(band)] != band or 0 in band:
                cure = f" Every link needs the first axis of the L={band[0]} subcarriers." if band else ""
                raise BenchError(f"{name} must have the shape {links[name]}, not {shape}.{cure}")
        if "cascades" in given and "ris_user" not in given:
            rows, elements, antennas = given["cascades"]
        elif "cascades" not in given and "ris_user" in given and "bs_ris" in given:
            (rows, elements), antennas = given["ris_user"], given["bs_ris"][1]
        else:
            raise BenchError("a problem needs either ris_user and bs_ris, or cascades with ris_user=None.")
        each = np.asarray(self.user_antennas).tolist()
        if isinstance(each, list) or each < 1 or each % 1 or rows % each:
            raise BenchError(
                f"user_antennas must be a whole number that divides the {rows} rows of ris_user, not {each}."
            )
        users = int(rows // each)
        if given.get("direct", (rows, antennas)) != (rows, antennas) or (
            given.get("bs_ris", (elements, antennas)) != (elements, antennas)
        ):
            raise BenchError(
                f"the shapes {', '.join(f'{name} {shape}' for name, shape in whole.items())} do not match. "
                f"They must be {', '.join(links[name] for name in given)}."
            )
        if not users or not antennas:
            raise BenchError(f"a problem needs a user and an antenna, but K={users} and M={antennas}.")
        if self.side.shape != (users,) or not set(self.side.tolist()) <= {REFLECTING, TRANSMITTING}:
            raise BenchError(
                f"side must hold 0 (reflecting) or 1 (transmitting) for each of the {users} users, "
                f"not {self.side.tolist()}."
            )
        groups = np.asarray(self.power_groups).tolist()
        if isinstance(groups, list) or groups < 1 or groups % 1 or antennas % groups:
            raise BenchError(f"power_groups must be a whole number that divides the {antennas} antennas, not {groups}.")
        return {"K": users, "R": rows, "M": antennas, "N": elements} | ({"L": band[0]} if band else {})

    def _checked_frequencies(self, subcarriers: int | None) -> Real | None:
        """The frequencies, or None without subcarriers. Zeros fit any number, so that links can be cut without them."""
        given = self.frequencies
        if given is None or not given.any():
            return None if subcarriers is None else np.zeros(())
        if subcarriers is None and self.response:
            raise BenchError("frequencies need links with a first axis for the subcarriers. Or set frequencies=None.")
        if np.abs(given).max() >= 1:
            raise BenchError("frequencies must be the relative offsets (f − f_c)/f_c, which lie between −1 and 1.")
        return None if subcarriers is None else given

    @property
    def n_users(self) -> int:
        """The number of users, K."""
        return self.side.shape[0]

    @property
    def n_antennas(self) -> int:
        """The number of the base station's antennas, M."""
        return self.direct.shape[-1]

    @property
    def n_elements(self) -> int:
        """The number of the surface's elements, N."""
        return self.bs_ris.shape[-2] if self.cascades is None else self.cascades.shape[-2]

    @property
    def n_streams(self) -> int:
        """The precoder's columns: one for each antenna of a user, and then the objective's extra streams."""
        return self.direct.shape[-2] + get_objective(self.objective).extra_streams

    @property
    def n_subcarriers(self) -> int:
        """The number of subcarriers, L. It is 1 for a narrowband problem."""
        return 1 if self.frequencies is None else self.frequencies.shape[0]

    @property
    def is_wideband(self) -> bool:
        """Whether the links and the precoder have a first axis for the subcarriers."""
        return self.frequencies is not None

    @property
    def precoder_shape(self) -> tuple[int, ...]:
        """The shape of a solution's precoder: (M, S) for S streams, or (L, M, S) with subcarriers."""
        return (*self.direct.shape[:-2], self.n_antennas, self.n_streams)

    @property
    def sizes(self) -> dict[str, int]:
        """The axes' lengths: K users, R rows of the links, S streams, M antennas, N elements and L subcarriers."""
        rows, antennas = self.direct.shape[-2:]
        sizes = {"K": self.n_users, "R": rows, "S": self.n_streams, "M": antennas, "N": self.n_elements}
        return sizes | {"L": self.n_subcarriers}

    @property
    def data_share(self) -> float:
        """The share of the time that is left for data. An objective multiplies rates of its own by it."""
        return 1.0 if self.pilot_overhead is None else 1 - self.pilot_overhead

    def after_pilots(self, slots_used: float | None) -> "Problem":
        """The problem whose rates are reduced by the overhead of this many pilot slots, if that is charged."""
        overhead = self.pilots.overhead(slots_used) if self.pilots and slots_used else None
        return self if overhead is None else self.replace_unchecked({"pilot_overhead": overhead})

    def as_cascades(self) -> Complex:
        """The cascades, (K, N, M), whichever form the problem has. For two hops they are diag(ris_user[k]) @ bs_ris."""
        return self.ris_user[..., None] * self.bs_ris[..., None, :, :] if self.cascades is None else self.cascades

    def effective_channel(self, reflect: Complex, transmit: Complex) -> Complex:
        """The effective channel H, (K, M), whose row k is direct[k] + (ris_user[k] * c) @ bs_ris.

        It includes the elements' response. With subcarriers it is (L, K, M).

        Args:
            reflect: The reflection coefficients: a vector (N,) or, for a BD-RIS, blocks (N/G, G, G) or a matrix (N, N).
            transmit: The transmission coefficients, in the same shape.
        """
        given = (each if hasattr(each, "shape") else np.asarray(each) for each in (reflect, transmit))
        reflect, transmit = (np.full(self.n_elements, x) if not x.shape else x for x in given)
        return rates.effective_channel(self, reflect, transmit)

    def real_coefficients(
        self, reflect: Complex, transmit: Complex, time_split: bool = False
    ) -> tuple[Complex, Complex]:
        """The coefficients that the elements have when these are set: each (N,), or (L, N) with subcarriers.

        With `time_split`, each side has its coefficients while the other is off.
        """
        found = real_coefficients(self, reflect, transmit, time_split)
        if self.is_wideband:
            found = tuple(namespace(each).broadcast_to(each, (self.n_subcarriers, self.n_elements)) for each in found)
        return found

    def channel_to(self, receiver: str, reflect: Complex, transmit: Complex) -> Complex:
        """The effective channel, (E, M), of the receivers in the extras NAME_direct, NAME_ris_user and NAME_side.

        It holds while these coefficients are on. For the signals under a whole solution, use `reception`.
        """
        return rates.effective_channel(receiver_links(self, receiver), reflect, transmit)

    def reception(self, receiver: str, solution: Solution) -> Reception:
        """What receivers other than the users get under a solution, on any hardware.

        Args:
            receiver: The NAME of the extras NAME_direct (E, M), NAME_ris_user (E, N), NAME_side (E,) and, optionally,
                NAME_noise (E,). The key `channel.receivers.NAME` provides them.
            solution: The answer, as an objective gets it.

        Returns:
            The signals and the noise in each time slot, including the noise of an active RIS.
        """
        links, solution = receiver_links(self, receiver), unguarded(solution)
        added_noise = self.amplifier_noise(solution)
        return reception(self, links, solution, 0.0 if added_noise is None else added_noise)

    def amplifier_noise(self, solution: Solution) -> float | None:
        """The noise power that each element adds, if the solution is for an active RIS, and otherwise None."""
        hardware = SURFACES.get(solution.surface) if isinstance(solution.surface, str) else solution.surface
        return self.amplifier.noise if self.amplifier and hardware and hardware.amplifies else None

    def default_variables(self) -> dict[str, Any]:
        """The default value of each decision variable that the objective declares, at which baselines are scored."""
        domains = get_objective(self.objective).variables
        try:
            return {name: each.checked(name, self._default_of(each), self) for name, each in domains.items()}
        except InfeasibleError as error:
            raise StatementError(f"a default of the objective '{self.objective}' is not allowed: {error}") from None

    def _default_of(self, domain: Domain) -> Any:
        """A default such as a matched filter is 0/0 where a link is estimated as 0. The domain's own then serves."""
        with np.errstate(invalid="ignore", divide="ignore"):
            value = domain.default_in(self)
        if value.dtype.kind in "fc" and np.isnan(value).any() and not (self.direct.any() and self.as_cascades().any()):
            plain = copy.copy(domain)
            plain.default = None
            return plain.default_in(self)
        return value

    def with_variables(self, variables: Mapping[str, Any]) -> "Problem":
        """The problem with the links that these values of the objective's variables give.

        It is this problem itself unless the objective has `links=`. To solve it with a sum-rate algorithm, use
        `dataclasses.replace(problem.with_variables(values), objective="sum_rate")`.
        """
        function = get_objective(self.objective).links
        if function is None:
            return self
        like = namespace(self.direct, *variables.values()).zeros(0)
        links = call_precisely(like, function, self.__copy__(), dict(variables))
        subject = f"links= of the objective '{self.objective}'"
        if not isinstance(links, Mapping) or not links.keys() <= set(LINKS):
            raise StatementError(f"{subject} must return a dictionary with any of {', '.join(LINKS)}, and no more.")
        for name, link in links.items():
            if getattr(self, name) is None:
                raise StatementError(f"{subject} gave {name}, but this channel has none, since it {self._form}.")
            shape, wanted = getattr(link, "shape", None), getattr(self, name).shape
            if shape != wanted:
                raise StatementError(f"{subject} gave {name} the shape {shape}. It must be an array of {wanted}.")
            if isinstance(link, np.ndarray) and not is_finite(link):
                raise BenchError(f"{subject} gave NaN or infinity in {name}. Give it a value on the whole domain.")
        return self.replace_unchecked({name: link + 0j for name, link in links.items()})

    @property
    def _form(self) -> str:
        return "is given as two hops" if self.cascades is None else "is given as cascades"

    def numbers(self) -> dict[str, Any]:
        """Its arrays and real numbers as nested dictionaries.

        These are all that can differ between problems of one size.
        """
        return _real_leaves(as_tree(self))

    def replace_unchecked(self, numbers: Mapping[str, Any]) -> "Problem":
        """A copy with these values in place of its own `numbers`. They are not checked, so they may be JAX tracers."""
        duplicate = self.__copy__()
        for name, value in numbers.items():
            if isinstance(value, dict) and name == "fixed_surface":
                vars(duplicate)[name] = FixedSurface(**value)
            elif isinstance(value, dict):
                inner = vars(duplicate)[name] = copy.copy(vars(duplicate)[name])
                (inner if isinstance(inner, dict) else vars(inner)).update(value)
            else:
                vars(duplicate)[name] = value
        return duplicate

    def holding(self, numbers: Mapping[str, Any]) -> "Problem":
        """The same as `replace_unchecked`."""
        return self.replace_unchecked(numbers)

    def surface_power(self, precoder: Complex, reflect: Complex, transmit: Complex) -> float:
        """The linear power that an active RIS radiates, noise included, under this precoder and these coefficients."""
        return rates.surface_power(self, precoder, reflect, transmit, self.amplifier.noise if self.amplifier else 0.0)

    def with_power(self, power: float) -> "Problem":
        """The same problem with another linear power budget. The channels are not copied."""
        duplicate = self.__copy__()
        if not (type(power) is float and 0 < power < np.inf):
            power = _conformed("power", _numbers("power", power, np.float64), arrays_of(Problem)["power"], {})
        vars(duplicate)["power"] = power
        return duplicate

    def __copy__(self) -> "Problem":
        """A copy on the same read-only memory. No change to its attributes reaches this problem."""
        duplicate = object.__new__(Problem)
        vars(duplicate).update({k: v.view() if isinstance(v, np.ndarray) else v for k, v in vars(self).items()})
        vars(duplicate)["extras"] = Extras((name, each.view()) for name, each in self.extras.items())
        vars(duplicate).update(
            objective_options=dict(self.objective_options), response_options=dict(self.response_options)
        )
        if self.fixed_surface is not None:
            vars(duplicate)["fixed_surface"] = FixedSurface(*(each[...] for each in self.fixed_surface))
        return duplicate


def with_fields(problem: Problem, **fields: Any) -> Problem:
    """As `dataclasses.replace`, for values of any type that the constructor converts."""
    return replace(problem, **fields)


def with_users(problem: Problem, users: Sequence[tuple[Problem, int]]) -> Problem:
    """The problem with these users, each of which is given as a problem and the user's index in it."""
    changes: dict[str, Any] = {}
    for name, field in arrays_of(Problem).items():
        if field.axes[:1] in ("K", "R") and getattr(problem, name) is not None:
            rows = problem.sizes[field.axes[0]] // problem.n_users
            axis = -len(field.axes)
            parts = [getattr(owner, name).take(range(k * rows, (k + 1) * rows), axis) for owner, k in users]
            changes[name] = np.concatenate(parts, axis)
    return replace(problem, **changes)


def with_antennas(problem: Problem, count: int) -> Problem:
    """The problem in which each user keeps only its first `count` antennas."""
    kept = np.arange(problem.sizes["R"]) % problem.user_antennas < count
    axes = {name: -len(field.axes) for name, field in arrays_of(Problem).items() if field.axes[:1] == "R"}
    links = {name: x.compress(kept, axis) for name, axis in axes.items() if (x := getattr(problem, name)) is not None}
    return replace(problem, user_antennas=count, **links)


def checked_targets(objective: str, targets: ArrayLike | None, users: int) -> Real | None:
    """One target for each user, or None where there are none or the objective takes none."""
    given = None if targets is None else _numbers("rate_targets", targets, np.float64)
    return _wanted_targets(
        objective, _conformed("rate_targets", given, arrays_of(Problem)["rate_targets"], {"K": users})
    )


def _wanted_targets(objective: str, targets: Real | None) -> Real | None:
    rule = get_objective(objective).targets
    if targets is None and rule == "required":
        raise BenchError(
            f"the objective {objective} needs rate targets. Set rate_target (in Python, rate_targets), "
            "or sinr_target_db."
        )
    return None if rule == "none" else targets


def _real_leaves(tree: dict[str, Any], nested: bool = False) -> dict[str, Any]:
    """The arrays and floats of a nested dictionary, down to its second level."""
    leaves = {name: each for name, each in tree.items() if isinstance(each, float | np.ndarray)}
    return leaves | {
        name: _real_leaves(each, True) for name, each in tree.items() if isinstance(each, dict) and not nested
    }


def _fixed_surface(given: Any, elements: int) -> FixedSurface:
    """The pair as read-only arrays: vectors or, for a BD-RIS, matrices or their blocks. None for `transmit` is 0."""
    try:
        reflect, transmit = given
    except (TypeError, ValueError):
        raise BenchError("fixed_surface must be the pair (reflect, transmit), or None.") from None
    reflect = _numbers("fixed_surface", reflect, np.complex128)
    transmit = np.zeros_like(reflect) if transmit is None else _numbers("fixed_surface", transmit, np.complex128)
    size = max(reflect.shape[-1:], default=0)
    shapes = [
        (elements,),
        (elements, elements),
        *([(elements // size, size, size)] if size and not elements % size else []),
    ]
    if reflect.shape != transmit.shape or reflect.shape not in shapes:
        raise BenchError(
            f"fixed_surface has the shapes {reflect.shape} and {transmit.shape}, but each side needs {shapes[0]}."
        )
    return FixedSurface(sealed(reflect), sealed(transmit))


def _extra(name: str, value: Any) -> NDArray[Any]:
    if not (isinstance(name, str) and re.fullmatch(r"[A-Za-z]\w{0,62}", name, re.ASCII)):
        raise BenchError(f"an extra cannot be called {name!r}. Use letters, digits and _, with a letter first.")
    checked = _numbers(f"extras['{name}']", value, np.complex128)
    kind = np.asarray(value).dtype.kind
    return sealed(checked if kind == "c" else np.asarray(value, {"f": float, "b": bool}.get(kind, np.int64)))


def _numbers(name: str, value: Any, dtype: type) -> NDArray[Any]:
    try:
        array: NDArray[Any] = np.asarray(value).astype(dtype, casting="same_kind", copy=False)
    except (TypeError, ValueError):
        kind = "real numbers" if dtype is np.float64 else "numbers"
        raise BenchError(f"{name} must be a regular array of {kind}.") from None
    if not is_finite(array):
        raise BenchError(f"{name} holds NaN or infinity. Every entry must be finite.")
    return array


def _conformed(name: str, array: NDArray[Any] | None, field: Declared, sizes: dict[str, int]) -> Any:
    """In its declared shape and type, and read-only. A scalar stands for an array that is full of it."""
    if array is None and field.fill is None:
        return None
    shape = tuple([sizes[axis] for axis in field.axes_for("L" in sizes)])
    if array is None:
        return _full(shape, field.fill, field.kind)
    if not shape and (array.ndim or (field.sign == "positive" and array <= 0)):
        raise BenchError(f"{name} must be one positive number (linear, not dB), not {array}.")
    if array.shape not in ((), shape):
        raise BenchError(f"{name} must be a scalar or have the shape {shape}, not {array.shape}.")
    if field.sign == "positive" and min(array.ravel().tolist()) <= 0:
        raise BenchError(f"{name} must be positive (linear, not dB), not {array.tolist()}.")
    if field.sign == "not negative" and min(array.ravel().tolist()) < 0:
        raise BenchError(f"{name} must not be negative, but are {array.tolist()}.")
    if not shape:
        return field.kind(array)
    return sealed(array.astype(field.kind, copy=False)) if array.ndim else _full(shape, array.item(), field.kind)


def _full(shape: tuple[int, ...], value: Any, kind: Any) -> NDArray[Any]:
    return np.ndarray(shape, kind, np.array(value, kind).tobytes() * math.prod(shape))
