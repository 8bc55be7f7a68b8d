"""Draw every run under the folders as PDF, PNG and pgfplots, with a LaTeX table and an HTML page. Solves nothing."""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from ..machine import allowed_cores
from ..model.errors import BenchError
from ..report.build import build_report
from ..tables.read import Results, find_results
from . import FAILED


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="python -m bench figures", description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path, default=[Path("results")], help="default: results")
    runs = find_results(parser.parse_args(arguments).folders)
    failed = False
    with ProcessPoolExecutor(min(allowed_cores(), len(runs)), get_context("spawn")) as pool:
        for drawn, message in (pool.map if len(runs) > 1 else map)(_build, runs):
            print(message, file=sys.stdout if drawn else sys.stderr)
            failed |= not drawn
    return FAILED if failed else 0


def _build(results: Results) -> tuple[bool, str]:
    """One damaged run does not keep the others from being drawn."""
    try:
        names = [chart.name for chart in build_report(results)]
    except BenchError as error:
        return False, f"error: {error}"
    return True, f"{results.folder / 'figures'}: {', '.join([*names, 'summary.tex', 'report.html'])}"
