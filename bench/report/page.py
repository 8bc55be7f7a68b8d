"""One self-contained HTML page for a run."""

import base64
from pathlib import Path

import yaml
from jinja2 import Environment, StrictUndefined

from ..tables.read import Results
from ..tables.text import duration, interval
from .axis_charts import facets, swept
from .chart import Chart


def page(results: Results, charts: list[Chart], folder: Path) -> str:
    """`folder` holds the charts as PNG files."""
    manifest, runs = results.manifest, results.runs
    # By the paired difference, since means over different realizations do not compare.
    rankings = [
        (where.removeprefix(", "), rows.sort_values(["difference", "sum_rate"], ascending=False).to_dict("records"))
        for _, where, rows in facets(results.summary, swept(results))
    ]
    failures = runs[runs.status != "ok"].fillna({"message": ""}).groupby(["algorithm", "status", "message"]).size()
    template = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    return environment.from_string(template).render(
        manifest=manifest,
        label=results.label,
        interval=interval,
        duration=duration,
        figures=[
            (chart.caption, base64.b64encode((folder / f"{chart.name}.png").read_bytes()).decode()) for chart in charts
        ],
        rankings=rankings,
        failures=list(failures.sort_values(ascending=False).items()),
        solved=int(results.summary.n.sum()),
        planned=int(results.summary.n_planned.sum()),
        configuration=yaml.safe_dump(
            {k: v for k, v in manifest.items() if k != "cells"}, allow_unicode=True, sort_keys=False
        ),
    )
