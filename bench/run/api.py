"""Runs sweeps and loads their results from Python."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from .. import suite
from ..channels import SOURCES, default_settings
from ..config import limits
from ..config.compose import compose_sweep
from ..config.overrides import as_text
from ..config.settings import Presentation
from ..config.trees import value_at, with_value
from ..machine import require_posix
from ..model.errors import BenchError
from ..model.metrics import METRICS
from ..model.objectives import OBJECTIVES
from ..registry.algorithm import ALGORITHMS
from ..registry.discovery import borrowed
from ..registry.isolation.assigned import carrying
from ..registry.isolation.setup import load_own_files
from ..tables import read
from .session import run_sweep

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..report.chart import Chart

_LISTS = (
    "algorithms",
    "plugins",
    "figures",
    "curves",
    "baselines",
    "metrics",
    "channel.extras",
    "channel.side",
    "channel.weights",
)


@dataclass(frozen=True)
class Results(read.RunTables):
    """The tables and the figures of a run. `bench.sweep` and `bench.load_results` return one.

    The methods take the keys `curves`, `labels`, `axis_labels`, `axis_scales`, `math_labels`, `styles`, `notes`,
    `show_unconverged`, `figures` and `all_figures` as keyword arguments.

    Attributes:
        folder: The run's output folder.
        runs: A pandas DataFrame with a row for each solve.
        summary: A row for each algorithm and point, with means and 95% confidence intervals.
        user_rates: A row for each solve and user.
        traces: A row for each solve and recorded iteration.
        manifest: The configuration, the package versions and the machine, as a dictionary.
    """

    def figure(self, kind: str = "rate", **keys: Any) -> "Figure":
        """One Matplotlib figure, which can be edited and then saved with `savefig`.

        Args:
            kind: A kind of figure, such as "rate" or "runtime", of which the first is taken, or the name of one figure.
            **keys: The keys that change how results are shown.
        """
        from ..report.draw import make_figure

        return make_figure(self._charts(kind, keys)[0])

    def figures(self, kind: str = "rate", **keys: Any) -> "dict[str, Figure]":
        """All Matplotlib figures of a kind, by name: one along each swept key, or one for each point.

        Args:
            kind: A kind of figure, such as "rate" or "runtime".
            **keys: The keys that change how results are shown.
        """
        from ..report.draw import make_figure

        return {chart.name: make_figure(chart) for chart in self._charts(kind, keys)}

    def caption(self, kind: str = "rate", **keys: Any) -> str:
        """The caption of the figure that `figure` gives for the same arguments, as plain text.

        Args:
            kind: A kind of figure, or the name of one figure.
            **keys: The keys that change how results are shown.
        """
        from ..report.labels import as_source

        return as_source(self._charts(kind, keys)[0].full_caption)

    def save_figures(self, **keys: Any) -> list[str]:
        """Write the folder figures/, as `python -m bench figures` does.

        Args:
            **keys: The keys that change how results are shown.

        Returns:
            The names of the figures.
        """
        from ..report.build import build_report

        build = suite.build_report if self._is_suite else build_report
        return [chart.name for chart in build(self._shown_as(keys))]

    @property
    def _is_suite(self) -> bool:
        return (
            suite.is_suite(self.manifest["sweep"], self.manifest["config"]["channel"])
            and (self.folder / suite.RANKING).exists()
        )

    def _shown_as(self, keys: Mapping[str, Any]) -> Self:
        Presentation.parse(keys)
        return replace(self, presentation=with_value(self.stored_presentation, "", dict(keys)), remarks=[])

    def _charts(self, kind: str, keys: Mapping[str, Any]) -> "list[Chart]":
        from ..report.build import charts_named

        shown = self._shown_as(keys)
        return suite.charts(shown) if kind == "profile" and self._is_suite else charts_named(shown, kind)


def load_results(folder: str | Path) -> Results:
    """Open the results in a folder, from any release. Nothing is solved, and nothing is unpickled.

    Args:
        folder: A run's output folder, which holds manifest.json.

    Returns:
        The run's tables and figures.
    """
    results = Results(Path(folder).expanduser().absolute())
    _ = results.manifest, results.summary, results.runs  # A later run into the folder must not change these.
    return results


def sweep(
    name: str | None = None,
    *,
    algorithms: Iterable[str | Callable[..., Any]] | None = None,
    keys: Mapping[str, Any] | None = None,
    progress: bool = True,
    **more: Any,
) -> Results:
    """Run or resume a sweep, as `python -m bench +sweep=NAME KEY=VALUE ...` does.

    A list, a range or an array as a key's value sweeps that key. For a key that takes a list anyway, a list of lists
    does. A solve that fails is a row with that status, and raises nothing.

    Args:
        name: The name of a sweep, such as "power". Without it, one point is run.
        algorithms: Names of algorithms, or functions that are decorated with `bench.algorithm`.
        keys: Keys and their values. Those with dots in their names must be given here.
        progress: Whether to show a progress bar.
        **more: Further keys, such as `power_db=[0, 10]`, `realizations=20` or `output="results/mine"`.

    Returns:
        The run's tables and figures.

    Raises:
        BenchError: If a key or its value is wrong.

    Example:
        >>> results = bench.sweep(algorithms=["no_ris"], power_db=[0, 10], realizations=3, progress=False)
        >>> results.summary[["algorithm", "power_db", "n"]].values.tolist()
        [['no_ris', 0, 3], ['no_ris', 10, 3]]
    """
    require_posix()
    given = {**(keys or {}), **more}
    if name is not None and not isinstance(name, str):
        raise BenchError("the first argument is the sweep's name, such as 'power'. Give algorithms=[...] by keyword.")
    try:
        with borrowed(), carrying():
            chosen = given.get("algorithms") if algorithms is None else algorithms
            if chosen is not None:
                given["algorithms"] = [
                    _name(each) for each in ([chosen] if isinstance(chosen, str) or callable(chosen) else chosen)
                ]
            if callable(solver := given.get("pilots.solver", "")):
                solver = given["pilots.solver"] = _name(solver)
            if "metrics" in given:
                listed = given["metrics"] if isinstance(given["metrics"], list | tuple) else [given["metrics"]]
                names = {each.function: name for name, each in METRICS.items()}
                given["metrics"] = [names.get(each, each) if callable(each) else each for each in listed]
            load_own_files([*given.get("algorithms", ()), *(solver if isinstance(solver, list | tuple) else [solver])])
            words = ([f"+sweep={name}"] if name else []) + [_word(key, value) for key, value in given.items()]
            outcome = run_sweep(compose_sweep(words), progress=progress, summary=False)
    except OSError as error:
        raise BenchError(
            f"{error}. Check the path, its permissions and the free space; finished solves are kept."
        ) from error
    return load_results(outcome.folders[0])


def _name(algorithm: Any) -> str:
    if isinstance(algorithm, str):
        return algorithm
    found = next((each.name for each in ALGORITHMS.values() if algorithm in (each, each.function)), None)
    if found is None:
        raise BenchError(
            f"{getattr(algorithm, '__name__', repr(algorithm))} is not a registered algorithm, or its name has been "
            'given to another since. Put @bench.algorithm("name") above it, with a name of its own.'
        )
    return found


def _word(key: str, value: Any) -> str:
    if isinstance(value, range):
        limits.check(len(value), limits.POINTS, f"values of {key}", "Take a larger step.")
    value = value.tolist() if hasattr(value, "tolist") else list(value) if isinstance(value, range | tuple) else value
    if key == "plugins" and isinstance(value, str | Path):
        value = [value]
    if key.startswith(("labels", "axis_labels", "math_labels", "notes")):
        return f"{key}={as_text(value, label=True)}"
    if not isinstance(value, list) or _takes_list(key, value):
        return f"{key}={as_text(value)}"
    texts = list(map(as_text, value))
    if not texts or len(set(texts)) < len(texts):
        raise BenchError(f"{key}={value} must list the values of an axis, each once. One list as a value is [{value}].")
    return f"{key}={','.join(texts)}"


def _takes_list(key: str, value: list[Any]) -> bool:
    """Whether this list is one value of the key."""
    group, _, rest = key.partition(".")
    owner, _, option = rest.partition(".")
    defaults = [value_at(dict(default_settings(name)), rest) for name in SOURCES] if group == "channel" else []
    if group == "options" and owner in ALGORITHMS and option in ALGORITHMS[owner].options:
        defaults = [ALGORITHMS[owner].options[option].default]
    if key.startswith("channel.receivers."):
        return _depth(value) <= 2
    if group == "objective_options":
        defaults = [each.defaults[rest] for each in OBJECTIVES.values() if rest in each.defaults]
    usual = [[""]] if key in _LISTS or key.startswith("channel.names.") else defaults
    return _depth(value) <= max((_depth(each) for each in usual), default=0)


def _depth(value: Any) -> int:
    return 1 + max(map(_depth, value), default=0) if isinstance(value, list | tuple) else 0
