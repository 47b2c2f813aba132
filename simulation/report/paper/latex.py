"""Tables for the package booktabs, and a document that shows them all."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence

from simulation.report.paper.letters import MATHEMATICS, code_point, pdflatex_lacks, printed_width
from simulation.report.plots import Chart
from simulation.report.tables import TitledTable

# How many digits of \small type fit in a column of a two-column page, and across the whole page.
COLUMN, PAGE = 50, 100
# A float cannot run over a page.
MOST_LINES = 40
# LaTeX holds only 52 floats that it has not yet placed.
_TABLES_AT_ONCE, _PARTS_AT_ONCE = 12, 4
_PADDING = 2
_NARROWEST_TEXT = 16
_SPECIAL = {
    **{c: rf"\{c}" for c in "&%$#_{}"},
    **{c: f"{{{c}}}" for c in "[]*"},  # After \\, they would be taken for its argument.
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    **MATHEMATICS,
}
_MAY_BREAK = r"\hspace{0pt}"
_RAGGED = r"\rightskip=0pt plus\hsize\relax "
# Keeps the first table below the opening sentences, from which a float would drift away.
_IN_PLACE = "".join(
    rf"\renewenvironment{{{kind}}}[1][]{{\par\bigskip\noindent\minipage{{\linewidth}}"
    r"\expandafter\def\csname @captype\endcsname{table}}{\endminipage\par\bigskip}"
    for kind in ("table", "table*")
)
_LONGEST_WORD = 30
_NUMBER = re.compile(r"(?<![\w.])(?:([+-])(?=\S*\d)|(\d(?:\.\d+)?)e-0*(\d+))")


def escape(text: str) -> str:
    text = unicodedata.normalize("NFC", text)
    return re.sub("-(?=-)", "-{}", " ".join(map(_word, text.split())))


def table(titled: TitledTable, name: str) -> str:
    """Too wide for a column, it spans the page; too long for a page, it comes in parts."""
    widths = _widths(titled)
    total = sum(widths) + _PADDING * len(widths)
    kind = "table" if total <= COLUMN else "table*"
    columns = ""
    for k, width in enumerate(widths):
        if k in titled.numeric:
            columns += "r"
        elif any(printed_width(row[k]) > width for row in titled.rows):
            columns += rf"p{{{width / max(total, PAGE):.2f}\linewidth}}"
        else:
            columns += "l"

    def line(cells: Sequence[str], typeset: Callable[[str, int, bool], str]) -> str:
        shown = (typeset(cell, widths[k], k in titled.numeric) for k, cell in enumerate(cells))
        return " & ".join(shown) + r" \\"

    lines = []
    for number, rows in enumerate(_parts(titled.rows, widths)):
        caption = escape(f"{unnumbered(titled.title)}{' (continued)' * bool(number)}. {titled.note}")
        lines += [
            rf"\begin{{{kind}}}[tbp]",
            r"\centering" + (r"\small" if total <= PAGE else r"\scriptsize") + r"\setlength{\tabcolsep}{4pt}",
            rf"\caption{{{caption}}}" + ("" if number else rf"\label{{tab:{name}}}"),
            rf"\begin{{tabular}}{{{columns}}}",
            r"\toprule",
            line(titled.header, _heading),
            r"\midrule",
            *(line(row, _cell) for row in rows),
            r"\bottomrule",
            r"\end{tabular}",
            rf"\end{{{kind}}}",
        ]
        if (number + 1) % _PARTS_AT_ONCE == 0:
            lines.append(r"\clearpage")
    return "\n".join(lines) + "\n"


def document(
    sentences: Iterable[str],
    tables: Iterable[str],
    charts: Mapping[str, Chart],
    family: str | None,
    alert: str = "",
    title: str = "",
) -> str:
    """`family` is a font for the letters that pdfLaTeX lacks, if there are any."""
    inputs = [rf"\input{{{name}.tex}}" for name in tables]
    opening, floats = inputs[:1], inputs[1:]
    floats += [_figure(chart, name) for name, chart in charts.items()]
    lines = [
        r"\documentclass[twocolumn]{article}",
        r"\usepackage[a4paper,margin=18mm]{geometry}",
        r"\usepackage{booktabs,graphicx}",
        *([_choose_font(family)] if family else []),
        r"\begin{document}\sloppy\onecolumn",
        *([rf"\noindent\textbf{{{escape(alert)}}}" + "\n"] if alert else []),
        *([rf"\section*{{{escape(title)}}}"] if title else []),
        *(escape(sentence) + "\n" for sentence in sentences),
        *(f"{{{_IN_PLACE}{line}}}" for line in opening),
        r"\input{method.tex}",
        r"\twocolumn",
        *(line + r"\clearpage" * (k % _TABLES_AT_ONCE == 0) for k, line in enumerate(floats, 1)),
        r"\end{document}",
    ]
    return "\n".join(lines) + "\n"


def unnumbered(title: str) -> str:
    """LaTeX numbers its tables and figures itself, and Pandoc its figures."""
    return re.sub(r"^(Table|Figure) \d+\. ", "", title).rstrip(".")


def _figure(chart: Chart, name: str) -> str:
    picture = rf"\includegraphics[width=\linewidth,height=0.8\textheight,keepaspectratio]{{{name}.pdf}}"
    caption = escape(f"{unnumbered(chart.title)}. {chart.caption}")
    return rf"\begin{{figure}}[tbp]\centering{picture}\caption{{{caption}}}\label{{fig:{name}}}\end{{figure}}"


def _word(word: str) -> str:
    """A very long one, such as a path, may break after a slash or after 20 letters."""
    pieces = re.findall("[^/]{1,20}/?|/", word) if len(word) > _LONGEST_WORD else [word]
    return _MAY_BREAK.join("".join(_SPECIAL.get(c) or _letter(c) for c in piece) for piece in pieces)


def _letter(c: str) -> str:
    """pdfLaTeX stops at a character that it lacks, so there its code point is shown; other engines get it."""
    if not c.isprintable():
        return "?"
    if not pdflatex_lacks(c):
        return c
    is_ideograph = unicodedata.east_asian_width(c) == "W"
    itself = c + _MAY_BREAK * is_ideograph
    return rf"\ifdefined\Umathchar {itself}\else{{{code_point(c)}}}{_MAY_BREAK}\fi{{}}"


def _choose_font(family: str) -> str:
    """For XeLaTeX and LuaLaTeX, whose own font would leave a blank for each letter that it lacks."""
    choice = rf"\usepackage{{fontspec}}\IfFontExistsTF{{{family}}}{{\setmainfont{{{family}}}}}{{}}"
    return rf"\ifdefined\Umathchar{choice}\fi"


def _widths(titled: TitledTable) -> list[int]:
    """In widths of a digit. Headings wrap, and so does text if the page is too narrow for it."""
    widths = []
    for k, name in enumerate(titled.header):
        longest_word = max(map(printed_width, name.split()), default=0)
        heading = max(min(longest_word, _NARROWEST_TEXT), printed_width(name) // 3 + 2)
        widths.append(max([heading, *(_cell_width(row[k], k in titled.numeric) for row in titled.rows)]))
    texts = [k for k in range(len(widths)) if k not in titled.numeric]
    while sum(widths) + _PADDING * len(widths) > PAGE and any(widths[k] > _NARROWEST_TEXT for k in texts):
        widths[max(texts, key=widths.__getitem__)] -= 1
    return widths


def _cell_width(cell: str, is_numeric: bool) -> int:
    powers_of_ten = sum(not sign for sign, *_ in _NUMBER.findall(cell)) if is_numeric else 0
    return printed_width(cell) + 2 * powers_of_ten


def _parts(rows: Sequence[Sequence[str]], widths: list[int]) -> list[list[Sequence[str]]]:
    """The rows, in groups that each fit a page."""
    parts: list[list[Sequence[str]]] = [[]]
    lines = 0
    for row in rows:
        height = max(len(_wrap(cell, width)) for cell, width in zip(row, widths, strict=True))
        if parts[-1] and lines + height > MOST_LINES:
            parts.append([])
            lines = 0
        parts[-1].append(row)
        lines += height
    return parts


def _wrap(text: str, width: int) -> list[str]:
    lines = [""]
    for word in text.split():
        pieces = [word] if printed_width(word) <= width else list(word)
        for k, piece in enumerate(pieces):
            longer = (lines[-1] + (" " if k == 0 else "") + piece).lstrip()
            if printed_width(longer) <= width or not lines[-1]:
                lines[-1] = longer
            else:
                lines.append(piece)
    return lines


def _heading(text: str, width: int, is_numeric: bool) -> str:
    lines = _wrap(text, width)
    if len(lines) < 2:
        return escape(text)
    stacked = r" \\ ".join(map(escape, lines))
    return rf"\begin{{tabular}}[b]{{@{{}}{'r' if is_numeric else 'l'}@{{}}}}{stacked}\end{{tabular}}"


def _cell(text: str, width: int, is_numeric: bool) -> str:
    def typeset(number: re.Match[str]) -> str:
        return f"${number[1]}$" if number[1] else rf"${number[2]}\times10^{{-{number[3]}}}$"

    if is_numeric:
        return _NUMBER.sub(typeset, escape(text))
    indent = r"\quad " * text.startswith("  ")
    if printed_width(text) <= width:
        return indent + escape(text)
    words = (_MAY_BREAK.join(map(escape, _wrap(word, width))) for word in text.split())
    return _RAGGED + indent + " ".join(words)
