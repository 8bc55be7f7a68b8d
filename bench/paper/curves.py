"""The points of the paper's four figures, by S. Syed, W. Utschick and M. Joham."""

from pathlib import Path

import pandas as pd


def paper_curves(figure: str) -> pd.DataFrame:
    """The columns algorithm, x and y of "power", "elements", "runtime" or "convergence"."""
    curves = pd.read_csv(Path(__file__).with_name("curves.csv"))
    return curves[curves.figure == figure].drop(columns="figure")
