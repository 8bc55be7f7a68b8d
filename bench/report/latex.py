"""Text made safe for LaTeX, and the summary as a table."""

import unicodedata

from ..tables.read import Results
from ..tables.text import duration, interval
from .axis_charts import facets, swept

_SPECIAL = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{character: "{" + character + "}" for character in "[]*-`"},  # no optional argument, star or ligature
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': "{''}",
    "±": r"$\pm$",
    "−": "$-$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
}


def escape(text: str) -> str:
    return "".join(_SPECIAL.get(character) or _letter(character) for character in " ".join(text.split()))


def _letter(character: str) -> str:
    """pdfLaTeX reads accented Latin letters, but no Greek ones outside mathematics."""
    if "α" <= character <= "ω" and character not in "ος":
        return "$\\" + unicodedata.name(character).split()[-1].lower().replace("lamda", "lambda") + "$"
    if character in "ΓΔΘΛΞΠΣΦΨΩ":
        return "$\\" + unicodedata.name(character).split()[-1].title().replace("Lamda", "Lambda") + "$"
    return character if character.isprintable() else ""


def summary_table(results: Results) -> str:
    """One tabular for each point, so that pages can break between them. Needs booktabs."""
    reference = escape(results.label(results.manifest["reference"]))
    lines = [r"% Needs \usepackage{booktabs}. Rates in bpcu, with 95% intervals."]
    for _, where, rows in facets(results.summary, swept(results)):
        lines += [r"\begin{tabular}{lrrrrr}", r"\toprule"]
        lines += [rf"\multicolumn{{6}}{{l}}{{Paired difference to {reference}{escape(where)}}} \\"]
        lines += [r"Algorithm & $n$ & Sum rate & Pairs & Difference & Median time \\", r"\midrule"]
        for row in rows.to_dict("records"):
            rate, difference = (_mathematics(interval(row, *how)) for how in (("sum_rate",), ("difference", "+")))
            cells = [
                escape(results.label(row["algorithm"])),
                row["n"],
                rate,
                row["n_paired"],
                difference,
                duration(row["median_runtime_s"]),
            ]
            lines.append(" & ".join(map(str, cells)) + r" \\")
        lines += [r"\bottomrule", r"\end{tabular}", ""]
    return "\n".join(lines)


def _mathematics(text: str) -> str:
    return "$" + text.replace("±", r"\pm ") + "$"
