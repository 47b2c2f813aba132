"""Paragraphs and tables in the console. At any width, a number is never split or cut short."""

import re
from collections.abc import Iterator, Sequence
from itertools import zip_longest

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from crowdship.errors import counted
from simulation.report.tables import TitledTable

WIDTH = 80
HEADING = "bold cyan"
MOST_ROWS = 60
_GAP = 2
# A longer word may be broken, though not within a number.
_LONGEST_WORD = 24
_PIECES = re.compile(r"[+-]?\d(?:[\d,.]*\d)?(?:e[+-]?\d+)?%?|.")


def text(words: str, style: str = "") -> Text:
    """Users' text is never markup, and cannot send commands to the terminal."""
    return Text(_printable(words), style)


def print_words(console: Console, words: str, style: str = "", bullet: str = "") -> None:
    lines = wrap(_printable(words), min(console.width, WIDTH) - len(bullet))
    for number, line in enumerate(lines):
        console.print(Text((" " * len(bullet) if number else bullet) + line, style), soft_wrap=True)


def print_alert(console: Console, alert: str) -> None:
    if alert:
        print_words(console, alert, "bold red")
        console.print()


def print_notes(console: Console, notes: Sequence[str]) -> None:
    if notes:
        print_words(console, "Notes", HEADING)
        for note in notes:
            print_words(console, note, bullet="- ")
        console.print()


def print_table(
    console: Console,
    table: TitledTable,
    bars: Sequence[float] = (),
    bar_width: int = 0,
    most_rows: int = MOST_ROWS,
) -> None:
    """`bars` gives each row a bar, as a share of `bar_width` or of the room that is left."""
    header, *rows = ([_printable(cell) for cell in row] for row in (table.header, *table.rows[:most_rows]))
    print_words(console, table.title, HEADING)
    if widths := _widths(header, rows, table.numeric, console.width, bar_width // 2):
        total = sum(widths) + _GAP * (len(widths) - 1)
        room, mark = min(bar_width, console.width - total - _GAP), "#" if console.options.ascii_only else "■"
        if any(header):
            rule = ("-" if console.options.ascii_only else "─") * total
            for line in (*_lines(header, widths, table.numeric, from_below=True), rule):
                console.print(Text(line.rstrip()), soft_wrap=True)
        for number, row in enumerate(rows):
            bar = mark * round(room * max(bars[number], 0)) if bars else ""
            for line in _lines(row, widths, table.numeric):
                shown = Text.assemble(line, " " * _GAP, (bar, "cyan")) if bar else Text(line.rstrip())
                console.print(shown, soft_wrap=True)
                bar = ""
    else:
        for row in rows:
            pairs = (
                f"{name}: {cell}" if name else cell for name, cell in zip(header, row, strict=True) if cell
            )
            print_words(console, "; ".join(pairs), bullet="- ")
    if len(table.rows) > most_rows:
        print_words(
            console, f"... and {counted(len(table.rows) - most_rows, 'more row')}, in the results folder."
        )
    if table.note:
        print_words(console, table.note, "dim")
    console.print()


def wrap(words: str, width: int) -> list[str]:
    if cell_len(words) <= width:
        return [words]
    lines = [""]
    for word in words.split():
        for number, piece in enumerate([word] if cell_len(word) <= width else _PIECES.findall(word)):
            longer = lines[-1] + " " * bool(lines[-1] and not number) + piece
            lines[-1:] = [longer] if cell_len(longer) <= width or not lines[-1] else [lines[-1], piece]
    return lines


def _printable(words: str) -> str:
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in words)


def _widths(
    header: list[str], rows: list[list[str]], numeric: Sequence[int], room: int, wanted_spare: int
) -> list[int] | None:
    """Headings wrap first, then long text, then all that can. None if the columns cannot stand in a row."""
    columns = [[row[k] for row in rows] for k in range(len(header))]
    widths, whole, easy, least = [], [], [], []
    for k, (name, cells) in enumerate(zip(header, columns, strict=True)):
        widths.append(max(map(cell_len, (name, *cells))))
        is_drawing = "  " in name.strip()
        least.append(widths[k] if is_drawing else max(map(_least_width, (name, *cells))))
        whole.append(max([least[k], *map(cell_len, cells)]))
        easy.append(whole[k] if k in numeric else max(least[k], min(whole[k], _LONGEST_WORD)))
    for floors, spare in ((whole, wanted_spare), (easy, 0), (least, 0)):
        while sum(widths) + _GAP * (len(widths) - 1) + spare > room and widths != floors:
            widths[max(range(len(widths)), key=lambda k: widths[k] - floors[k])] -= 1
    return widths if sum(widths) + _GAP * (len(widths) - 1) <= room else None


def _least_width(cell: str) -> int:
    longest_number = max(map(cell_len, _PIECES.findall(cell)), default=0)
    return max(min(max(map(cell_len, cell.split()), default=0), _LONGEST_WORD), longest_number)


def _lines(
    row: list[str], widths: list[int], numeric: Sequence[int], from_below: bool = False
) -> Iterator[str]:
    cells = [wrap(cell, width) for cell, width in zip(row, widths, strict=True)]
    if from_below:
        cells = [[""] * (max(map(len, cells)) - len(cell)) + cell for cell in cells]
    for parts in zip_longest(*cells, fillvalue=""):
        spaces = (" " * (width - cell_len(part)) for part, width in zip(parts, widths, strict=True))
        yield (" " * _GAP).join(
            space + part if k in numeric else part + space
            for k, (part, space) in enumerate(zip(parts, spaces, strict=True))
        )
