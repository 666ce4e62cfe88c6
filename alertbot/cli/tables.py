"""Tables that fit the terminal, or 80 columns in a pipe. Text wraps between words, so no number is cut."""

import shutil
import sys
from collections.abc import Collection, Iterable, Sequence

import click
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table

from alertbot.model.amounts import printable, printable_lines

PIPE_WIDTH = 80
GAP = 2


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]], numbers: Collection[str] = ()) -> None:
    """A cell may have several lines. `numbers` are the headings of the columns that are set to the right."""
    cells = [[printable_lines(cell) for cell in row] for row in rows]
    widths = _widths(list(zip(headings, *cells, strict=True)))
    if widths is None:
        _print_as_lists(headings, cells)
        return
    table = Table(box=None, pad_edge=False)
    for heading, width in zip(headings, widths, strict=True):
        table.add_column(heading, width=width, justify="right" if heading in numbers else "left")
    for row in cells:
        table.add_row(*row)
    # Wider than the table, so that it takes nothing off the widths it was given.
    console = Console(markup=False, emoji=False, highlight=False, width=_room() + 2 * GAP, height=25)
    with console.capture() as text:
        console.print(table)
    click.echo("\n".join(line.rstrip() for line in text.get().splitlines()))


def print_note(text: str) -> None:
    first, *words = printable(text).split() or [""]
    lines, room = [first], _room()
    for word in words:
        if cell_len(f"{lines[-1]} {word}") <= room:
            lines[-1] += f" {word}"
        else:
            lines.append(f"  {word}")
    click.echo("\n".join(lines))


def _room() -> int:
    return shutil.get_terminal_size().columns if sys.stdout.isatty() else PIPE_WIDTH


def _widths(columns: Sequence[Sequence[str]]) -> list[int] | None:
    """None if even the longest words do not fit side by side."""
    room = _room() - GAP * (len(columns) - 1)
    least = [max(cell_len(word) for cell in column for word in cell.split() or [""]) for column in columns]
    if sum(least) > room:
        return None
    widths = [min(room, max(cell_len(line) for cell in column for line in cell.split("\n"))) for column in columns]
    while sum(widths) > room:
        with_most_to_spare = max(range(len(widths)), key=lambda index: widths[index] - least[index])
        widths[with_most_to_spare] -= 1
    return widths


def _print_as_lists(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    for number, row in enumerate(rows):
        if number:
            click.echo()
        for heading, cell in zip(headings, row, strict=True):
            print_note(f"{heading}: {', '.join(cell.splitlines())}")
