"""The user's channels, from a file or a folder of files."""

import hashlib
import itertools
import os
import re
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt
from typing_extensions import override

from ...model.errors import BenchError, unknown
from ...model.pages import is_link, pages_first
from ...model.problem import Index, Problem, Real
from ...validation import Checked
from ..scenario import ESTIMATED
from ..source import Size, Source
from .choice import StatedLayout, ambiguities, can_be_read, find_layout
from .extras import FURTHER, read_count, read_extras, read_fixed_surface, read_further, read_vector
from .formats import files_of, open_variables, too_large
from .layout import LINKS, Layout
from .links import assemble, factors, read_part, without_singletons
from .receivers import Convention, oriented
from .sides import parse_sides
from .subcarriers import wideband_links
from .variables import Variables

Link = Literal["direct", "ris_user", "bs_ris", "cascaded"]
PerSide = Annotated[list[str | None], Field(min_length=2, max_length=2)]  # reflecting, transmitting
# What `export` writes for other programs.
EXPORTED = ("realization_axis", "power_db", "power", "channel_id", "seed", "objective", "rate_targets")
_OF_ESTIMATES = ("csi_error_db", *(f"true_{link}" for link in ESTIMATED))
_OURS = re.compile(r"^(amplifier|extras|fixed_surface|objective_options|response_options|pilots)\.|_error_variance$")
_VECTORS = ("side", "noise", "noise_dbm", "weights")
_last_read: dict[object, Any] = {}  # the links of one file, for a sweep along the noise or the weights


class Names(Checked):
    """The variable in the file for each quantity. None ignores it."""

    direct: str | PerSide | None
    ris_user: str | PerSide
    bs_ris: str
    cascaded: str | PerSide | None = "cascaded"
    side: str | None
    noise: str | None
    noise_dbm: str | None
    weights: str | None

    def of(self, role: str) -> dict[str, str]:
        """The variables of a role, each with the name of its count of users."""
        given = getattr(self, role)
        pairs = zip(given, "RT", strict=True) if isinstance(given, list) else [(given, "K")]
        return {name.strip("/").replace("/", "."): users for name, users in pairs if name}


@dataclass(frozen=True)
class Contents:
    """All that was read from the file."""

    links: dict[str, NDArray[Any]]  # each (S, rows, columns), (S, L, rows, columns), or (S, K, N, M) for cascades
    layout: Layout
    side: Index
    noise: Real | None
    in_dbm: bool
    weights: Real | None
    unused: list[str]
    ambiguities: tuple[str, ...] = ()
    stated_keys: dict[str, Any] = field(default_factory=dict)
    further: dict[str, Any] = field(default_factory=dict)  # other fields of the problem
    extras: dict[str, NDArray[Any]] = field(default_factory=dict)  # each (S, ...)
    fixed_surface: tuple[NDArray[Any], ...] = ()  # its two sides, each (S, ...), if the file has one

    def problem(self, realization: int, n_antennas: int | None = None, n_elements: int | None = None) -> Problem:
        """One realization, with its first antennas and elements."""
        kept = {"K": slice(None), "M": slice(n_antennas), "N": slice(n_elements)}
        axes = LINKS | {"cascades": LINKS["cascaded"]}
        links = {
            name: each[realization, ..., *(kept[axis] for axis in axes[name])] for name, each in self.links.items()
        }
        noise, weights = (
            each if each is None or each.ndim < 2 else each[realization] for each in (self.noise, self.weights)
        )
        further = self.further | {"extras": {name: each[realization] for name, each in self.extras.items()}}
        further |= {"fixed_surface": [each[realization] for each in self.fixed_surface] or None}
        return Problem(
            **links, side=self.side, power=1.0, noise=1.0 if noise is None else noise, weights=weights, **further
        )


class FileChannel(Source):
    """The source for `channel=file`. conf/channel/file.yaml explains its keys."""

    path: str | None
    names: Names
    realization_axis: Literal["auto", "first", "last"]
    complex_axis: Literal["auto", "none", "first", "last"] = "auto"
    axes: dict[Link, str] = Field(default_factory=dict)
    sizes: dict[Literal["S", "M", "N"], NonNegativeInt | None]
    conjugate_transposed: list[str]  # links of the users, and of other receivers, such as eve_direct
    transposed: list[str]
    conjugated: list[str]
    receivers_as_stored: bool = False
    prefer_cascaded: bool = False
    side: Any
    noise: float | list[float] | None
    noise_dbm: float | list[float] | None
    weights: list[float] | None
    max_gib: PositiveFloat
    as_truth: bool = False
    extras: list[str] = Field(default_factory=list)
    user_antennas: PositiveInt | None = None
    n_subcarriers: PositiveInt | None = None

    @override
    def size(self, n_antennas: int | None, n_elements: int | None) -> Size:
        lengths = self.contents.layout.lengths
        for key, asked, held in (("n_antennas", n_antennas, lengths["M"]), ("n_elements", n_elements, lengths["N"])):
            if asked is not None and asked > held:
                raise BenchError(f"{key}={asked}, but {self.path} holds only {held}. Ask for at most that many.")
            if asked not in (None, held) and (self.contents.extras or self.contents.fixed_surface):
                raise BenchError(
                    f"{key}={asked} would cut the links of {self.path}, but not its extras or a fixed surface. "
                    "Leave it out."
                )
        if n_antennas not in (None, lengths["M"]) and "power_groups" in self.contents.further:
            raise BenchError(f"n_antennas={n_antennas} would mix the power groups of {self.path}. Leave it out.")
        return Size(len(self.sides), n_antennas or lengths["M"], lengths["N"] if n_elements is None else n_elements)

    @override
    def problem(self, seed: int, realization: int, n_antennas: int, n_elements: int) -> Problem:
        return self.contents.problem(realization, n_antennas, n_elements)

    @property
    @override
    def sides(self) -> Index:
        return self.contents.side

    @property
    @override
    def realizations(self) -> int:
        return self.contents.layout.lengths["S"]

    @property
    @override
    def power_unit(self) -> str:
        return "dBm" if self.contents.in_dbm else "dB"

    @property
    @override
    def without_hop_gains(self) -> str:
        if any(part.link == "cascaded" for part in self.contents.layout.orders):
            return "a cascade holds only their product. Give ris_user and bs_ris"
        if not self.contents.in_dbm and (self.contents.noise is None or (self.contents.noise == 1).all()):
            return "with a noise of 1, its links have been scaled. If each has its true gain, set channel.noise_dbm"
        return ""

    @property
    @override
    def notes(self) -> list[str]:
        contents = self.contents
        notes = [f"Read {self.path} as {contents.layout.describe()}."]
        if (antennas := contents.further.get("user_antennas", 1)) > 1:
            notes.append(f"Those K rows are {len(contents.side)} users with {antennas} antennas each.")
        if (first := contents.problem(0)).is_wideband:
            low, high = (f"{100 * each(first.frequencies):+.3g}%" for each in (np.min, np.max))  # type: ignore[arg-type]
            band = f", from {low} to {high} off the carrier" if np.any(first.frequencies) else ", without frequencies"
            notes.append(f"It has {first.n_subcarriers} subcarriers{band}.")
        if first.power_groups > 1:
            notes.append(f"Its antennas are {first.power_groups} groups, each with a budget of its own.")
        if first.response:
            notes.append(f"Its elements have the response '{first.response}'.")
        if "direct" not in contents.links:
            notes.append("It has no direct channel, so that link is blocked.")
        if "cascades" in contents.links:
            notes.append("Its cascades do not factor into two hops, so they are used as they are. Check their axes.")
        if "pilots" in contents.further:
            notes.append("It has pilots of its own.")
        if contents.fixed_surface:
            notes.append("It fixes the surface.")
        if contents.extras:
            notes.append(f"Extras: {', '.join(f'{name} {each.shape[1:]}' for name, each in contents.extras.items())}.")
        if contents.noise is None:
            notes.append("The noise power is 1. For physical units, set channel.noise_dbm or channel.noise.")
        if contents.in_dbm:
            notes.append("The noise is in dBm, so power_db is in dBm too.")
        if contents.unused:
            notes.append(f"Not used: {', '.join(contents.unused[:30])} (see channel.names).")
        return [" ".join(notes), *contents.ambiguities]

    @property
    @override
    def stated_keys(self) -> dict[str, Any]:
        return self.contents.stated_keys

    @override
    def fingerprint(self) -> str:
        return self._digest

    @cached_property
    def _digest(self) -> str:
        """A digest of the values as they were read, so that saving the same channels again changes nothing."""
        contents, digest = self.contents, hashlib.sha256()
        digest.update(repr((contents.layout.lengths, list(contents.links))).encode())
        for array in (contents.side, contents.noise, contents.weights):
            digest.update(repr(None if array is None else array.tolist()).encode())
        digest.update(repr(contents.further).encode() if contents.further else b"")
        digest.update(repr([x.shape for x in contents.links.values()]).encode() * contents.problem(0).is_wideband)
        for name, each in contents.extras.items():
            digest.update(repr((name, each.shape)).encode())
        for link in (*contents.links.values(), *contents.extras.values(), *contents.fixed_surface):
            for matrix in link:
                digest.update(matrix.astype(complex).tobytes())
        return digest.hexdigest()[:16]

    @cached_property
    def contents(self) -> Contents:
        """The file's contents, which are read and checked once."""
        if not self.path:
            raise BenchError("channel=file needs a file. Set channel.path=my_channels.npz or .mat.")
        path = Path(self.path).expanduser()
        if not path.exists():
            raise BenchError(f"the channel file {self.path} does not exist. Check channel.path.")
        try:
            named = [name for role in Names.model_fields for name in self.names.of(role)]
            with open_variables(
                path,
                [
                    *named,
                    "cascades",
                    "amplifier",
                    "extras",
                    "fixed_surface",
                    "pilots",
                    "response_options",
                    *self.extras,
                ],
                self.max_gib,
            ) as variables:
                contents = self._read(variables, path)
            contents.problem(0)
        except BenchError as error:
            raise BenchError(f"{self.path}: {error}") from None
        return contents

    def _read(self, variables: Variables, path: Path) -> Contents:
        variables, stated = self._as_exported(variables)
        roles = self._roles(variables)
        used = [name for role in roles for name in self.names.of(role)]
        size = sum(variables[name].size * variables[name].item_bytes for name in used)
        if size > self.max_gib * 2**30:
            raise too_large(size, self.max_gib)
        found = {role: variables[next(iter(self.names.of(role)))] for role in _VECTORS if role in roles}
        given = self.side if self.side is not None else found["side"].read() if "side" in found else None
        side = None if given is None else parse_sides(given)
        count = read_count(variables, "n_subcarriers", self.n_subcarriers)
        further = read_further(variables, self.user_antennas, count is not None)
        antennas = further.get("user_antennas", 1)
        stated_layout = self._stated_layout(None if side is None else side.repeat(antennas), variables)
        stamps = [(each.st_ino, each.st_size, each.st_ctime_ns) for each in map(os.stat, files_of(path))]
        link_roles = [role for role in roles if role in LINKS]
        key = repr((path.resolve(), stamps, self.names, link_roles, stated_layout, self._conventions(), stated, count))
        if key not in _last_read:
            _last_read.clear()
            _last_read[key] = self._links_on(count, link_roles, variables, stated_layout)
        links, layout = _last_read[key]
        if layout.sides:
            implied = np.repeat([0, 1], layout.sides)[::antennas]
            if side is not None and not np.array_equal(side, implied):
                raise BenchError(
                    f"side is {side.tolist()}, but the variables per side give {implied.tolist()}. "
                    "Set channel.names.side=null, and leave out channel.side."
                )
            side = implied
        assert side is not None
        extras = read_extras(variables, self.extras, layout, self.max_gib)
        if count and layout.realization_axis == "last":
            extras |= {name: pages_first(each, 4) for name, each in extras.items() if is_link(name)}
        extras, turned = oriented(extras, self._conventions(), layout.lengths, self.receivers_as_stored)
        known = {*used, *EXPORTED, *_OF_ESTIMATES, *self.extras, *FURTHER, "extra_streams"}
        unused = sorted(name for name in set(variables) - known if not _OURS.search(name))
        if "direct" not in links and self.names.direct:
            _refuse_lost_direct({name: variables[name] for name in unused}, layout)
        noise, in_dbm = self._noise(found)
        noise = _by_realization("noise", noise, layout, len(side))
        weights = _by_realization("weights", read_vector("weights", self.weights, found), layout, len(side))
        notes = (*ambiguities(layout, stated_layout), *turned)
        fixed = read_fixed_surface(variables, layout, self.max_gib)
        return Contents(links, layout, side, noise, in_dbm, weights, unused, notes, stated, further, extras, fixed)

    def _as_exported(self, variables: Variables) -> tuple[Variables, dict[str, Any]]:
        """The variables with the true channels in place of an export's estimates, and the keys that the file states."""
        stated: dict[str, Any] = {}
        is_wanted = self.prefer_cascaded or not self.names.of("ris_user").keys() <= variables.keys()
        if is_wanted and "cascades" in variables and "cascaded" not in variables and self.names.cascaded == "cascaded":
            variables = {"cascaded" if name == "cascades" else name: each for name, each in variables.items()}
        if (targets := read_vector("rate_targets", None, variables)) is not None and targets.size:
            if targets.ndim > 1:
                raise BenchError("rate_targets must be the same for all realizations. Save one for each user.")
            stated["rate_target"] = targets.tolist() if np.ptp(targets) else float(targets.flat[0])
        if self.as_truth or not any(f"{link}_error_variance" in variables for link in ESTIMATED):
            return variables, stated
        error_db = read_vector("csi_error_db", None, variables)
        if error_db is None or error_db.ndim or any(f"true_{link}" not in variables for link in ESTIMATED):
            raise BenchError(
                "its channels are estimates, and it lacks the true ones that the referee needs. Export it again, or "
                "set channel.as_truth=true to take the estimates for the truth."
            )
        truth = {link: variables[f"true_{link}"] for link in ESTIMATED}
        return variables | truth, stated | {"csi_error_db": float(error_db)}

    def _roles(self, variables: Variables) -> list[str]:
        """The quantities that the file holds. Refuses one that lacks any that are needed or were named."""
        held = [
            role for role in Names.model_fields if self.names.of(role) and self.names.of(role).keys() <= set(variables)
        ]
        chosen = self.prefer_cascaded or self.names.cascaded != "cascaded"
        by_cascade = "cascaded" in held and (chosen or not {"ris_user", "bs_ris"} <= set(held))
        held = [role for role in held if role not in (("ris_user", "bs_ris") if by_cascade else ("cascaded",))]
        needed = [] if by_cascade or (chosen and self.names.cascaded) else ["ris_user", "bs_ris"]
        if self.side is None and not any(isinstance(getattr(self.names, role), list) for role in LINKS):
            needed.append("side")
        for role in Names.model_fields:
            absent = [name for name in self.names.of(role) if name not in variables]
            if role not in held and (role in needed or (absent and getattr(self.names, role) != role)):
                raise _lacking(role, absent[0] if absent else role, variables)
        return held

    def _conventions(self) -> dict[str, Convention]:
        """How each link that the keys name is stored."""
        listed = (
            (self.conjugate_transposed, Convention(transposed=True, conjugated=True)),
            (self.transposed, Convention(transposed=True, conjugated=False)),
            (self.conjugated, Convention(transposed=False, conjugated=True)),
        )
        conventions: dict[str, Convention] = {}
        for link, convention in ((link, convention) for links, convention in listed for link in links):
            if conventions.setdefault(link, convention) != convention:
                raise BenchError(f"list {link} in only one of channel.conjugate_transposed, transposed and conjugated.")
        return conventions

    def _stated_layout(self, side: Index | None, variables: Variables) -> StatedLayout:
        conventions = self._conventions()
        for link in sorted(conventions.keys() - LINKS.keys()):
            if not link.endswith(("_direct", "_ris_user")):
                raise BenchError(f"in the keys for transposes and conjugates: {unknown('link', link, LINKS)}")
        axis: str = self.realization_axis
        if axis == "auto" and "realization_axis" in variables:
            axis = str(variables["realization_axis"].read().ravel()[0])
            if axis not in ("first", "last"):
                raise BenchError(f"its realization_axis is '{axis}'. Set channel.realization_axis=first or last.")
        known: dict[str, int] = {name: length for name, length in self.sizes.items() if length is not None}
        known |= {} if side is None else {"K": len(side)}
        swapped = frozenset(link for link in LINKS if link in conventions and conventions[link].transposed)
        axes: dict[str, str] = {link: order.upper() for link, order in self.axes.items()}
        return StatedLayout(known, axis, swapped, self.complex_axis, axes, self.conjugated)

    def _links_on(
        self, subcarriers: int | None, roles: list[str], variables: Variables, stated_layout: StatedLayout
    ) -> tuple[dict[str, NDArray[Any]], Layout]:
        """The links of a narrowband file, or of one with this many subcarriers."""
        if subcarriers is None:
            return self._links(roles, variables, stated_layout)
        if "cascaded" in roles:
            raise BenchError("a wideband channel cannot be given as cascades. Save it as ris_user and bs_ris.")
        if self.complex_axis != FileChannel.model_fields["complex_axis"].default:
            raise BenchError("channel.complex_axis is for narrowband files. Save the wideband links as complex arrays.")
        known = {
            axis: length * subcarriers if axis == "S" else length for axis, length in stated_layout.lengths.items()
        }

        def read(merged: Variables, place: str) -> tuple[dict[str, NDArray[Any]], Layout]:
            return self._links(roles, merged, stated_layout._replace(lengths=known, realization_axis=place))

        names = [name for role in roles for name in self.names.of(role) if variables[name].shape != (0, 0)]
        return wideband_links(variables, names, subcarriers, stated_layout.realization_axis, read)

    def _links(
        self, roles: list[str], variables: Variables, stated_layout: StatedLayout
    ) -> tuple[dict[str, NDArray[Any]], Layout]:
        arrays = dict(
            read_part(name, role, users, variables[name])
            for role in roles
            for name, users in self.names.of(role).items()
            if users == "K" or variables[name].shape != (0, 0)  # MATLAB's [] for a side without users
        )
        counts = {frozenset(part.users for part in arrays if part.link == role) for role in roles} - {frozenset("K")}
        if len(counts) > 1 or frozenset() in counts:
            raise BenchError(
                "every link with a variable per side must have users on the same sides. Check channel.names."
            )
        if not can_be_read(list(arrays), stated_layout):
            squeezed = dict(itertools.starmap(without_singletons, arrays.items()))
            arrays = squeezed if can_be_read(list(squeezed), stated_layout) else arrays
        layout = find_layout(list(arrays), stated_layout, partial(factors, arrays))
        if not layout.lengths["S"]:
            raise BenchError("it holds no realization. Save at least one.")
        return assemble(arrays, layout, {*self.conjugate_transposed, *self.conjugated}), layout

    def _noise(self, found: Variables) -> tuple[Real | None, bool]:
        """The linear noise powers, and whether they were given in dBm. A key takes precedence over the file."""
        found = found if self.noise is None and self.noise_dbm is None else {}
        noise, dbm = read_vector("noise", self.noise, found), read_vector("noise_dbm", self.noise_dbm, found)
        if noise is not None and dbm is not None:
            if noise.shape != dbm.shape or not np.allclose(noise, 10 ** (dbm / 10), rtol=1e-9, atol=0):
                raise BenchError("noise and noise_dbm disagree. Set just one of channel.noise and channel.noise_dbm.")
        elif noise is not None and (noise <= 0).any():
            raise BenchError(
                f"the noise {noise.tolist()} is not positive. If it is in dBm, set channel.noise_dbm, "
                "or channel.names.noise_dbm=NAME with channel.names.noise=null."
            )
        return (noise, False) if dbm is None else (10 ** (dbm / 10), True)


def _lacking(role: str, name: str, variables: Variables) -> BenchError:
    held = ", ".join(f"{key} {variable.shape}" for key, variable in list(variables.items())[:40]) or "nothing"
    other = {
        "side": ", or give the sides as 'channel.side=[r,r,t]'",
        "ris_user": ", or one for each side as 'channel.names.ris_user=[h_r,h_t]'",
    }
    fields = (
        " Name a field as STRUCT.FIELD, or save the fields with save -struct."
        if (any("." in key for key in variables))
        else ""
    )
    return BenchError(
        f"there is no variable '{name}'; it holds {held}. Name the right one with "
        f"channel.names.{role}=NAME{other.get(role, '')}.{fields}"
    )


def _refuse_lost_direct(unused: Variables, layout: Layout) -> None:
    lengths, parts = layout.lengths, 1 if layout.complex_axis == "none" else 2
    counts = filter(None, (lengths["K"], *layout.sides))
    sizes = {users * lengths["M"] * draws * parts for users in counts for draws in (1, lengths["S"])}
    if names := [name for name, variable in unused.items() if variable.size in sizes]:
        per_side = " Name one for each side as 'channel.names.direct=[R,T]'." if len(names) > 1 else ""
        raise BenchError(
            f"there is no variable 'direct', but '{names[0]}' has its size. Set channel.names.direct={names[0]}, "
            f"or channel.names.direct=null if the direct link is blocked.{per_side}"
        )


def _by_realization(name: str, values: Real | None, layout: Layout, users: int) -> Real | None:
    """A matrix has the realizations where the links have them, and comes back as (S, K)."""
    if values is None or values.ndim < 2:
        return values
    values = values if layout.realization_axis == "first" else values.T
    if values.shape != (layout.lengths["S"], users) or not (values >= 0).all():
        raise BenchError(
            f"{name} must be a scalar, one value per user, or one per user and realization, with the realizations "
            f"{layout.realization_axis}; and none may be negative. Check channel.names.{name}."
        )
    return values
