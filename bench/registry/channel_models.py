"""The decorator that registers a user's channel model, and the table of the registered ones."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeVar

from ..model.definitions import NAME, origin, require_arguments
from ..model.errors import BenchError
from ..model.problem import Problem
from .options import Option, options_of

Function = TypeVar("Function", bound=Callable[..., Problem])
SHIPPED = ("paper", "rician", "umi", "file", "suite")


@dataclass(frozen=True)
class ChannelModel:
    """A registered channel model."""

    name: str
    power_unit: str
    function: Callable[..., Problem]
    digest: str = ""  # set where it was sent from another process

    @cached_property
    def options(self) -> dict[str, Option]:
        """Its keys under `channel.`, by name."""
        return options_of(self.function, skip=3, reserved=("n_users",))

    @cached_property
    def takes_users(self) -> bool:
        """Whether it draws as many users as the key `n_users` asks for."""
        return "n_users" in inspect.signature(self.function).parameters


CHANNEL_MODELS: dict[str, ChannelModel] = {}


def channel_model(name: str, *, power_unit: Literal["dB", "dBm"] = "dB") -> Callable[[Function], Function]:
    """Register a channel model of your own, which `channel=NAME` then chooses.

    The function takes `(rng, n_antennas, n_elements, *, keys)` and returns a `bench.Problem`, whose `power` the harness
    replaces. Its keyword arguments are set by the keys `channel.KEY`. The arguments `n_users`, `user_antennas` and
    `n_subcarriers`, if it has them, get the keys of those names.

    Args:
        name: The value of the key `channel` that chooses it.
        power_unit: The unit of `power_db` in figures: "dBm" if the noise is in milliwatts, and otherwise "dB".

    Returns:
        A decorator, which registers the function and returns it unchanged.

    Example:
        >>> @bench.channel_model("rayleigh")
        ... def rayleigh(rng, n_antennas, n_elements, *, n_users=2):
        ...     shapes = [(n_users, n_antennas), (n_users, n_elements), (n_elements, n_antennas)]
        ...     links = [(rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2) for shape in shapes]
        ...     return bench.Problem(*links, side=np.arange(n_users) % 2, power=1.0)
        >>> bench.channels.open_channel("rayleigh").problem(0, 0, 4, 16).ris_user.shape
        (2, 16)
    """
    if not isinstance(name, str) or not NAME.fullmatch(name):
        raise BenchError('name the model in letters, digits, _ and -, as in @bench.channel_model("corridor").')

    def register(function: Function) -> Function:
        require_arguments(function, 3, f"'{name}' must take (rng, n_antennas, n_elements) as its first arguments.")
        if name in SHIPPED or (name in CHANNEL_MODELS and origin(CHANNEL_MODELS[name].function) != origin(function)):
            raise BenchError(f"the channel '{name}' exists already. Choose another name.")
        model = ChannelModel(name, power_unit, function)
        if "name" in model.options:
            raise BenchError(f"'{name}' has an argument called 'name', but channel.name is the model's. Rename it.")
        CHANNEL_MODELS[name] = model
        return function

    return register
