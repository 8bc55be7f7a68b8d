"""The metrics that a run asks for, checked before anything is solved."""

from typing import get_args

from ..config.settings import Figure, Settings
from ..model.errors import BenchError, InfeasibleError, unknown
from ..model.hardware import Surface
from ..model.metrics import MEASURED, METRICS, Metric
from ..model.problem import Problem
from ..model.reductions import changed
from ..model.trials import any_answer
from ..registry.discovery import broken_plugins

# The columns that the tables have anyway, apart from the keys, and without the endings _low and _high.
_COLUMNS = (
    "algorithm realization sum_rate min_rate runtime_s iterations converged status message time_share "
    "peak_memory_mb value cpu_s train_s gain n n_planned n_failed n_paired difference gap_percent median_runtime_s "
    "first_failure n_unmet share_met outage median_cpu_s cpu_over_wall n_repaired note n_unconverged proven_share "
    "timing repeatable hint subfolder nmse_db nmse_pooled median_estimation_s median_solver_s time memory n_usual "
    "n_answered paired_with is_shared "
)


def chosen_metrics(settings: Settings) -> list[Metric]:
    """The metrics that the key `metrics` names, if each is known and its columns have no other meaning."""
    taken = {*_COLUMNS.split(), *Settings.model_fields, *get_args(Figure)}
    taken |= {name for each in MEASURED for name in (each.name, f"n_{each.name}")}
    for name in dict.fromkeys(settings.metrics):
        if name not in METRICS:
            raise BenchError(f"metrics: {unknown('metric', name, METRICS)}{broken_plugins()}")
        if taken & {name, f"n_{name}", name.removesuffix("_low").removesuffix("_high")} or f"{name}_low" in taken:
            raise BenchError(f"the metric '{name}' needs another name, since a column, a key or a figure has that one.")
        taken |= {name, f"n_{name}", f"{name}_low", f"{name}_high"}
    return [METRICS[name] for name in dict.fromkeys(settings.metrics)]


def try_metric(metric: Metric, problem: Problem, hardware: Surface, slots_used: int | None) -> None:
    """Raise the error that the metric has for a random solution on this hardware, if it has one."""
    answer = changed(any_answer(problem, 0, hardware), slots_used=slots_used)
    for factor in (1.0, 1e-6):  # A random solution may exceed the budget of an active RIS.
        try:
            metric.measure(problem, changed(answer, precoder=factor * answer.precoder))
        except InfeasibleError:
            continue
        return
