"""The paper's tables and figures as LaTeX, which needs only booktabs, longtable and graphicx."""

import re
import unicodedata
from collections.abc import Iterable, Iterator

from sdf_assets.report.grids import Cell, Grid
from sdf_assets.report.reference import CITATION

_SPELLINGS = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "−": "$-$",
    "–": "--",
    "±": r"$\pm$",
    "²": "$^2$",
    "′": "$'$",
    "†": r"$^\dagger$",
    "σ": r"$\sigma$",
    "λ": r"$\lambda$",
}


def escape(text: str) -> str:
    """Text that prints as it reads. Accents, and letters that pdfLaTeX could not set, are dropped."""
    spelled = "".join(_SPELLINGS.get(character, character) for character in " ".join(text.split()))
    return unicodedata.normalize("NFKD", spelled).encode("ascii", "ignore").decode()


def table(grid: Grid, market: str) -> str:
    width, title = len(grid.header), escape(grid.title)
    note = f"{market}. {grid.note}"
    if any(cell.paper for rows in grid.groups.values() for row in rows for cell in row):
        note += f" Italic rows are the values that {CITATION} published for the S&P 500."
    lines = [
        r"{\scriptsize\setlength{\tabcolsep}{2.5pt}\setlength{\LTcapwidth}{\linewidth}",
        rf"\begin{{longtable}}{{l{'r' * (width - 1)}}}",
        rf"\caption[{title}]{{\textbf{{{title}.}} {escape(note)}}}\label{{tab:{grid.name}}}\\",
        *(
            rf"\toprule {' & '.join(map(escape, grid.header))} \\ {end}"
            for end in (r"\endfirsthead", r"\midrule \endhead")
        ),
    ]
    for heading, rows in grid.groups.items():
        lines.append(rf"\midrule \multicolumn{{{width}}}{{l}}{{\textbf{{{escape(heading)}}}}} \\*")
        lines += [line for row in rows for line in _lines(row)]
    return "\n".join([*lines, r"\bottomrule", r"\end{longtable}}", ""])


def document(title: str, tables: Iterable[str], figures: dict[str, str]) -> str:
    """One document that takes in the named tables, and the figures with their captions."""
    lines = [
        r"\documentclass{article}",
        r"\usepackage[margin=2cm]{geometry}",
        r"\usepackage{booktabs,longtable,graphicx}",
        r"\begin{document}",
        rf"\section*{{{escape(title)}}}",
        *(rf"\input{{{name}}}" for name in tables),
        r"\clearpage",
    ]
    for name, caption in figures.items():
        lines += [
            r"\begin{figure}[htbp]\centering",
            rf"\includegraphics[width=\linewidth,height=0.85\textheight,keepaspectratio]{{{name}.pdf}}",
            rf"\caption{{{escape(caption)}}}\label{{fig:{name}}}",
            r"\end{figure}",
        ]
    return "\n".join([*lines, r"\end{document}", ""])


def _lines(row: list[Cell]) -> Iterator[str]:
    own = " & ".join(rf"\textbf{{{_value(cell.text)}}}" if cell.best else _value(cell.text) for cell in row)
    if not any(cell.paper for cell in row):
        yield own + r" \\"
        return
    yield own + r" \\*"
    paper = ["paper", *(cell.paper for cell in row[1:])]
    yield " & ".join(rf"\textit{{{_value(text)}}}" if text else "" for text in paper) + r" \\[2pt]"


def _value(text: str) -> str:
    return re.sub(r"\*+", r"$^{\g<0>}$", escape(text))
