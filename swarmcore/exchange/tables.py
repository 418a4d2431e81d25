"""Tables as CSV and LaTeX, in which whatever a user typed stays text."""

import math
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from swarmcore.runtime.files import writing

_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")
_PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)
_LATEX = str.maketrans(
    {sign: "\\" + sign for sign in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
    | {"[": "{[}", "]": "{]}", "*": "{*}"}  # at the start of a row these would be options of \\
    | {"µ": r"$\mu$", "±": r"$\pm$", "×": r"$\times$", "≤": r"$\leq$", "≥": r"$\geq$", "−": "$-$"}
    | {"ζ": r"$\zeta$", "γ": r"$\gamma$", "σ": r"$\sigma$", "π": r"$\pi$", "²": "$^2$", "°": r"$^\circ$"}
)


def tidy_header(header: Sequence[str]) -> list[str]:
    """Titles in lower snake case and without their units, as R and pandas like them.

    Titles that would then be alike keep what they had in brackets, and after that are numbered.
    """

    def snake(title: str) -> str:
        return re.sub(r"[\W_]+", "_", title.casefold()).strip("_") or "column"

    short = [snake(re.sub(r"\s*\([^()]*\)$", "", title)) for title in header]
    names = [
        name if short.count(name) == 1 else snake(title) for name, title in zip(short, header, strict=True)
    ]
    return [
        f"{name}_{names[:n].count(name) + 1}" if name in names[:n] else name for n, name in enumerate(names)
    ]


def csv_cell(value: object) -> str:
    """One field. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if value is None or _is_nan(value):
        return ""
    text = str(value)
    if isinstance(value, int | float | np.number):
        return text
    formula = text.lstrip().startswith(_FORMULA_STARTS) or text.startswith(("\t", "\r", "\n"))
    if formula and not _PLAIN_NUMBER.fullmatch(text):
        text = "'" + text
    # Many spreadsheets split at semicolons and tabs, where a formula could begin as well.
    text = re.sub(r"([;\t][ \"]*)(?=[=+\-@])", r"\1'", text)
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;\t\r\n]', text) else text


def csv_line(values: Iterable[object]) -> str:
    return (",".join(map(csv_cell, values)) or '""') + "\n"


def write_csv(
    path: str | Path, header: Sequence[str], rows: Iterable[Iterable[object]], *, overwrite: bool = False
) -> None:
    """UTF-8. None and NaN are left empty."""
    with writing(path, overwrite) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        file.write(csv_line(header))
        file.writelines(map(csv_line, rows))


def write_latex(
    path: str | Path, header: Sequence[str], rows: Iterable[Iterable[object]], *, overwrite: bool = False
) -> None:
    """A ``tabular`` that needs no package. Fractions get three significant digits; None and NaN a dash."""
    table = [list(row) for row in rows]
    sides = [
        "l" if any(isinstance(row[place], str) for row in table) else "r" for place in range(len(header))
    ]
    head, *body = (" & ".join(map(_latex_cell, row)) + r" \\" for row in [header, *table])
    lines = [rf"\begin{{tabular}}{{{''.join(sides)}}}", r"\hline", head, r"\hline", *body, r"\hline"]
    with writing(path, overwrite) as draft:
        draft.write_text("\n".join([*lines, r"\end{tabular}", ""]), encoding="utf-8", newline="")


def _latex_cell(value: object) -> str:
    if value is None or _is_nan(value):
        return "--"
    if not isinstance(value, float | np.floating):
        return " ".join(str(value).split()).translate(_LATEX)
    if math.isinf(value):
        return r"$\infty$" if value > 0 else r"$-\infty$"
    digits, _, power = (f"{value:.0f}" if 99.95 <= math.fabs(value) < 1e6 else f"{value:#.3g}").partition("e")
    if power:
        return rf"${digits} \times 10^{{{int(power)}}}$"
    return f"${digits}$" if value < 0 else digits


def _is_nan(value: object) -> bool:
    return isinstance(value, float | np.floating) and math.isnan(value)
