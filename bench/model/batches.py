"""Problems as stacked arrays, for training with PyTorch, JAX or another library."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from numbers import Number
from typing import Any, NamedTuple, Self, overload

import numpy as np

from . import rates
from .arrays import Array as Array
from .arrays import namespace
from .errors import BenchError
from .fields import as_tree
from .problem import Problem


class _Unpacked(NamedTuple):
    direct: Array  # (B, K, M)
    ris_user: Array  # (B, K, N)
    bs_ris: Array  # (B, N, M)
    side: Array  # (B, K)
    power: Array  # (B,)
    noise: Array  # (B, K)
    weights: Array  # (B, K)


class Batch(_Unpacked):
    """The arrays of B problems of one size, with differentiable versions of the referee's equations.

    `bench.stack` and `Problems.batches` make one. It unpacks as the seven arrays below. The other fields of `Problem`,
    such as `extras` and `cascades`, are attributes too. Any number of leading axes may take the place of B. With L
    subcarriers, the links, the effective channels and the precoders have the shapes (B, L, ...).

    Attributes:
        direct: (B, K, M), the direct channels.
        ris_user: (B, K, N), the channels from the surface to the users.
        bs_ris: (B, N, M), the channels from the base station to the surface.
        side: (B, K), 0 for the reflecting side and 1 for the transmitting side.
        power: (B,), the linear power budgets.
        noise: (B, K), the linear noise powers.
        weights: (B, K), the weights of the sum rate.
    """

    def __new__(cls, *arrays: Array, **fields: Any) -> Self:
        """Make a batch from the seven arrays, and from further fields by keyword."""
        unpacked = {name: fields.pop(name) for name in cls._fields if name in fields}
        if "cascades" in fields and not arrays:
            unpacked = {"ris_user": None, "bs_ris": None} | unpacked
        batch = super().__new__(cls, *arrays, **unpacked)
        vars(batch).update(fields)
        if "jax" in sys.modules:
            _tell_jax()
        return batch

    def __getattr__(self, name: str) -> Any:
        """A field of `Problem` that these problems do not have is None."""
        if name not in Problem.__dataclass_fields__:
            raise AttributeError(f"a Batch has no {name}")
        return None

    def _replace(self, **changes: Any) -> "Batch":
        return Batch(**self._asdict() | vars(self) | changes)

    def to(self, convert: Callable[[Array], Array]) -> "Batch":
        """The batch in the arrays of another library.

        Args:
            convert: The function that converts one array, such as `torch.as_tensor` or `jax.numpy.asarray`.
        """
        numbers, response = _apart(self._asdict() | vars(self))
        return Batch(**_mapped(lambda leaves: convert(leaves[0]), [numbers]), **response)

    def effective_channel(self, reflect: Array, transmit: Array) -> Array:
        """The effective channels H, (B, K, M), with a row for each antenna of a multi-antenna user.

        Args:
            reflect: The reflection coefficients, (B, N), or the blocks of a BD-RIS, (B, N/G, G, G).
            transmit: The transmission coefficients, in the same shape.
        """
        return rates.effective_channel(self, reflect, transmit)

    def user_rates(self, precoder: Array, reflect: Array, transmit: Array, time_share: Array = None) -> Array:
        """The users' rates in bpcu, (B, K). Unlike the referee, this checks no constraint.

        If the problems have an amplifier, its noise counts.

        Args:
            precoder: (B, M, K).
            reflect: The reflection coefficients, as for `effective_channel`.
            transmit: The transmission coefficients.
            time_share: The reflecting side's share of the time, (B,), under time splitting.
        """
        added_noise = self.amplifier["noise"][..., None] if self.amplifier else None
        return rates.user_rates(self, precoder, reflect, transmit, time_share, added_noise)

    def sound(self, reflect: Array, transmit: Array, pilots: Array, rng: np.random.Generator) -> Array:
        """What the base station receives in T pilot slots, (B, T, M), as from `Sounding.sound`, but differentiably.

        It checks no constraint. The noise is that of the problems' `pilots`.

        Args:
            reflect: The reflection coefficients of each slot, (T, N) or (B, T, N), in the batch's library.
            transmit: The transmission coefficients, in the same shape.
            pilots: The users' complex symbols, (T, K) or (B, T, K).
            rng: The generator of the noise.
        """
        signals = rates.received_pilots(self, reflect, transmit, pilots[..., None, :])[..., 0, :]
        power = (self.pilots or {}).get("noise", self.noise.mean(-1))
        noise = rng.standard_normal((*signals.shape, 2)) @ [1, 1j] / np.sqrt(2)
        noise = namespace(signals).asarray(noise, dtype=signals.dtype, device=getattr(signals, "device", None))
        return signals + noise * power[..., None, None] ** 0.5

    def surface_power(self, precoder: Array, reflect: Array, transmit: Array) -> Array:
        """The power that an active RIS radiates, (B,), for the arguments of `user_rates`."""
        return rates.surface_power(self, precoder, reflect, transmit, self.amplifier["noise"] if self.amplifier else 0)

    def sum_rate(self, precoder: Array, reflect: Array, transmit: Array, time_share: Array = None) -> Array:
        """The weighted sum rate in bpcu, (B,), for the arguments of `user_rates`."""
        return (self.weights * self.user_rates(precoder, reflect, transmit, time_share)).sum(-1)


def stack(problems: Iterable[Problem]) -> Batch:
    """Stack problems into one batch of NumPy arrays.

    Args:
        problems: At least one problem, and all of the same size.

    Returns:
        The batch, whose leading axis runs over the problems.

    Example:
        >>> channel = bench.channels.open_channel("rician")
        >>> bench.stack(channel.problem(0, realization, 4, 16) for realization in range(3)).bs_ris.shape
        (3, 16, 4)
    """
    listed = list(problems)
    if len({(*each.sizes.values(), each.is_wideband) for each in listed}) != 1:
        raise BenchError("a batch needs at least one problem, and all of one size.")
    trees, responses = map(list, zip(*(_apart(as_tree(problem)) for problem in listed), strict=True))
    if len(set(responses)) > 1:
        raise BenchError("the problems of a batch must have the same response, with the same options.")
    if any(problem.cascades is not None for problem in listed):
        trees = [
            tree | {"ris_user": None, "cascades": each.as_cascades()} for tree, each in zip(trees, listed, strict=True)
        ]
    return Batch(**_mapped(np.array, trees), **responses[0])


class _Response(dict[str, Any]):
    """The name and the options of the response, which all problems of a batch share. JAX needs them hashable."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(repr(self))

    def __eq__(self, other: object) -> bool:
        return repr(self) == repr(other)


def _apart(fields: dict[str, Any]) -> tuple[dict[str, Any], _Response]:
    """The fields without those of the response, and those."""
    response = _Response((name, fields[name]) for name in ("response", "response_options") if name in fields)
    return {name: each for name, each in fields.items() if name not in response}, response


def _mapped(join: Callable[[list[Any]], Array], trees: list[dict[str, Any]]) -> dict[str, Any]:
    """The numbers of several nested dictionaries, joined entry by entry. Text, and what some lack, is left out."""
    joined = {}
    for name in trees[0]:
        leaves = [tree.get(name) for tree in trees]
        if all(isinstance(leaf, dict | Number) or hasattr(leaf, "shape") for leaf in leaves):
            joined[name] = _mapped(join, leaves) if isinstance(leaves[0], dict) else join(leaves)  # type: ignore[arg-type]
    return joined


@cache
def _tell_jax() -> None:
    """Register `Batch` as a pytree. JAX would otherwise take it for a plain tuple, and drop the other fields."""

    def flatten(batch: Batch) -> tuple[tuple[Any, ...], _Response]:
        numbers, response = _apart(vars(batch))
        return (*batch, numbers), response

    sys.modules["jax"].tree_util.register_pytree_node(
        Batch, flatten, lambda response, parts: Batch(*parts[:-1], **parts[-1], **response)
    )


class Problems(Sequence[Problem]):
    """A sequence of problems, each of which is drawn when it is asked for. A training function gets one.

    Args:
        draw: The function that gives the problem of a realization.
        indices: The realizations.
    """

    def __init__(self, draw: Callable[[int], Problem], indices: range) -> None:
        self._draw, self._indices = draw, indices

    def __len__(self) -> int:
        return len(self._indices)

    @overload
    def __getitem__(self, index: int) -> Problem: ...

    @overload
    def __getitem__(self, index: slice) -> "Problems": ...

    def __getitem__(self, index: int | slice) -> "Problem | Problems":
        if isinstance(index, slice):
            return Problems(self._draw, self._indices[index])
        return self._draw(self._indices[index])

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the drawn problems, since the receiving process may lack their channel model."""
        return Problems, (list(self).__getitem__, range(len(self)))

    def batches(self, size: int) -> Iterator[Batch]:
        """All the problems in order, as batches.

        Args:
            size: The number of problems in a batch. The last batch may have fewer.
        """
        return (stack(self[start : start + size]) for start in range(0, len(self), size))
