"""Tables as GitHub and Pandoc read them."""

import re
from collections.abc import Iterable, Mapping

from simulation.report.paper.latex import unnumbered
from simulation.report.plots import Chart
from simulation.report.tables import TitledTable


def escape(text: str) -> str:
    """Text that stays text, on one line."""
    text = re.sub(r"[\\`*_\[\]<>|&$~^#@]", r"\\\g<0>", " ".join(text.split()))
    return "".join(c if c.isprintable() else "?" for c in text)


def table(titled: TitledTable) -> str:
    header, *rows = ([escape(cell) for cell in row] for row in (titled.header, *titled.rows))
    rule = ["--:" if k in titled.numeric else ":--" for k in range(len(header))]
    lines = "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows))
    return "\n\n".join(filter(None, [f"**{escape(titled.title)}**", lines, escape(titled.note)])) + "\n"


def document(
    paragraphs: Iterable[str],
    tables: Iterable[TitledTable],
    charts: Mapping[str, Chart],
    alert: str,
    title: str,
) -> str:
    figures = [
        f"![{escape(unnumbered(c.title))}]({name}.svg)\n\n{escape(c.caption)}\n" for name, c in charts.items()
    ]
    top = [f"**{escape(alert)}**\n"] * bool(alert) + [f"# {escape(title)}\n"] * bool(title)
    return "\n".join([*top, *(f"{escape(each)}\n" for each in paragraphs), *map(table, tables), *figures])
