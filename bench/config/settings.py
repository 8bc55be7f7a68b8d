"""The keys of conf/config.yaml, with their types and ranges."""

from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt, field_validator, model_validator

from ..model.errors import unknown
from ..model.fields import leaves as leaves
from ..model.metrics import MEASURED
from ..model.targets import targets_of
from ..validation import Checked
from . import limits

POINT_KEYS = ("power_db", "n_elements", "n_antennas", "seed")
SCENARIO_KEYS = (
    *("n_users", "objective", "rate_target", "sinr_target_db", "csi_error_db", "user_antennas"),
    *("n_subcarriers", "power_groups", "response"),
)
Figure = Literal[
    "rate",
    "difference",
    "gap",
    "runtime",
    "runtime_pooled",
    "convergence",
    "race",
    "scaling",
    "loss",
    "users",
    "met",
    "share",
    "scene",
    "surface",
]
Rate = Annotated[float, Field(ge=0, le=1000)]
Sinr = Annotated[float, Field(ge=-300, le=300)]


class StyleKeys(Checked):
    """The keys under `styles.NAME`."""

    colour: str | None = None
    marker: Literal["o", "x", "s", "D", "+", "p", "*", "^", "<", "v", ">", "none"] | None = None
    line: Literal["solid", "dashed", "dotted", "dash_dot", "long"] | None = None


class AxisScales(Checked):
    """The keys under `axis_scales`."""

    x: Literal["auto", "linear", "log"] = "auto"
    y: Literal["auto", "linear", "log"] = "auto"


class AmplifierKeys(Checked):
    """The keys under `amplifier`."""

    noise_dbm: Annotated[float, Field(ge=-3000, le=300)] = -100.0
    share: Annotated[float, Field(gt=0, lt=1)] | None = 0.01
    max_gain_db: Annotated[float, Field(ge=-300, le=300)] | None = None


class PilotKeys(Checked):
    """The keys under `pilots`."""

    slots: Annotated[int, Field(ge=0, le=10_000_000)] | None = None
    power_db: Annotated[float, Field(ge=-300, le=300)] | None = None
    noise_db: Annotated[float, Field(ge=-300, le=300)] | None = None
    solver: str = "dual_star"
    refresh: bool = False
    coherence: PositiveInt | None = None


class Presentation(Checked):
    """The keys that change only how results are shown. A finished run takes them too."""

    figures: list[str] = Field(default_factory=list)
    curves: list[str] | None = None
    labels: dict[str, str] = Field(default_factory=dict)
    axis_labels: dict[str, str] = Field(default_factory=dict)
    axis_scales: AxisScales = AxisScales()
    math_labels: dict[str, str] = Field(default_factory=dict)
    styles: dict[str, StyleKeys] = Field(default_factory=dict)
    notes: dict[str, str] = Field(default_factory=dict)
    show_unconverged: bool = False
    all_figures: bool = False

    @field_validator("axis_labels", "math_labels", mode="before")
    @classmethod
    def _by_dotted_key(cls, value: Any) -> Any:
        return dict(leaves(value)) if isinstance(value, dict) else value


class Settings(Presentation):
    """All keys of one job, which has one value of every swept key."""

    power_db: Annotated[float, Field(ge=-300, le=300)]
    n_elements: Annotated[int, Field(ge=0, le=1_000_000)] | None
    n_antennas: Annotated[int, Field(ge=1, le=100_000)] | None
    n_users: Annotated[int, Field(ge=1, le=2000)] | None
    seed: Annotated[int, Field(ge=0, lt=2**32)]
    realizations: PositiveInt
    objective: str
    rate_target: Rate | list[Rate] | None
    csi_error_db: Annotated[float, Field(ge=-300, le=0)] | None
    ceiling: bool
    channel: dict[str, Any]
    algorithms: Annotated[list[str], Field(min_length=1)]
    plugins: list[str]
    answers: dict[str, str]
    interpreter: str
    train_realizations: Annotated[int, Field(ge=1, le=limits.REALIZATIONS)] | None
    options: dict[str, dict[str, Any]]
    variants: dict[str, str]
    remarks: dict[str, str]
    caps: dict[str, PositiveInt | None]
    full: bool
    max_elements: dict[str, NonNegativeInt | None]
    reference: str | None
    output: Annotated[str, Field(min_length=1)] | None
    trace_points: NonNegativeInt | None
    save_solutions: bool
    measure_memory: bool
    workers: Annotated[int, Field(ge=1, le=1024)] | None
    timeout_s: PositiveFloat | None
    train_timeout_s: PositiveFloat | None
    shards: Annotated[int, Field(ge=1, le=limits.SHARDS)]
    shard: NonNegativeInt | None
    replay: bool = True
    draw: bool = False
    track: str = "star"
    repair: bool = False
    start_timeout_s: PositiveFloat = 120
    user_antennas: Annotated[int, Field(ge=1, le=256)] | None = None
    amplifier: AmplifierKeys = AmplifierKeys()
    pilots: PilotKeys = PilotKeys()
    objective_options: dict[str, Any] = Field(default_factory=dict)
    baselines: list[str] = Field(default_factory=list)
    metrics: list[str] = Field(default_factory=list)
    sinr_target_db: Sinr | list[Sinr] | None = None
    n_subcarriers: Annotated[int, Field(ge=1, le=100_000)] | None = None
    power_groups: PositiveInt | None = None
    response: str | None = None
    response_options: dict[str, Any] = Field(default_factory=dict)
    # This is not a key. It lists the dotted keys that were typed or stand in a YAML file other than our defaults.
    given: frozenset[str] = Field(frozenset(), exclude=True, strict=True)

    @model_validator(mode="before")
    @classmethod
    def _add_what_is_implied(cls, values: Any) -> Any:
        listed, more = values.get("algorithms"), values.get("baselines")
        if isinstance(listed, list) and isinstance(more, list):
            values = {**values, "algorithms": listed + [name for name in more if name not in listed]}
        return {**values, "save_solutions": True} if "surface" in str(values.get("figures")) else values

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.shard is not None and self.shard >= self.shards:
            raise ValueError(f"shard={self.shard} must be below shards={self.shards}. Set shards to their number.")
        if self.rate_target is not None and self.sinr_target_db is not None:
            raise ValueError("rate_target and sinr_target_db both set the users' targets. Set one of them to null.")
        kinds = [*get_args(Figure), *(each.name for each in MEASURED if each.statistic != "none"), *self.metrics]
        for kind in (kind for kind in self.figures if kind not in kinds):
            raise ValueError(f"figures: {unknown('figure', kind, kinds)}")
        for name in self.algorithms:
            if self.algorithms.count(name) > 1:
                raise ValueError(
                    f"'{name}' is listed twice. To run it with other options, give it a second name: "
                    f"variants.second={name} 'algorithms=[{name},second]' options.second.KEY=VALUE"
                )
        if self.drawn:  # A file has limits of its own, and gives no more than it holds.
            limits.check(self.realizations, limits.REALIZATIONS, "realizations", "Lower realizations.")
            rows = (self.n_users or 1) * (self.user_antennas or 1)
            check_size(rows, self.n_antennas or 1, self.n_elements or 1, self.n_subcarriers)
        return self

    @property
    def target_key(self) -> str:
        """The key that gives the users' targets."""
        return "rate_target" if self.sinr_target_db is None else "sinr_target_db"

    @property
    def targets(self) -> float | list[float] | None:
        """The users' rate targets in bpcu, whichever key gives them."""
        return targets_of(vars(self))

    @property
    def drawn(self) -> bool:
        """Whether the channels are drawn from a model, rather than read from a file."""
        return self.channel.get("name") not in ("file", "suite")


def check_size(users: int, antennas: int, elements: int, subcarriers: int | None = None) -> None:
    """Refuse a problem whose channels would take too much memory."""
    entries = elements * (antennas + users) + users * (antennas + users)
    cure = f"Lower {'n_subcarriers, ' if subcarriers else ''}n_elements, n_antennas or n_users."
    limits.check(entries * (subcarriers or 1), limits.ENTRIES, "channel entries", cure)
