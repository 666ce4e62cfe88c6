"""Rows as CSV or JSON, written as they come. Amounts are exact, and times are in ISO 8601."""

import csv
import json
import re
import sys
from collections.abc import Iterable, Sequence
from decimal import Decimal

from alertbot.cli.state import iso_time
from alertbot.model.amounts import plain, printable

# A spreadsheet keeps fifteen digits of a number.
_SURVIVES_AS_NUMBER = re.compile(r"0|[1-9]\d{0,14}")
# It would run the first kind as a formula, and turn the second into a number or a date.
_MISREAD = re.compile(r"\s*([=+\-@].*|[\d.(][\d\s.,:/%eE()+\-]*)", re.DOTALL)

#: A float is a time.
Cell = str | Decimal | int | float | bool | None


def print_csv(columns: Sequence[str], rows: Iterable[Iterable[Cell]]) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(map(_for_a_spreadsheet, row) for row in rows)


def print_json_lines(columns: Sequence[str], rows: Iterable[Iterable[Cell]]) -> None:
    sys.stdout.writelines(json.dumps(dict(zip(columns, map(_exact, row), strict=True))) + "\n" for row in rows)


def _exact(cell: Cell) -> Cell:
    if isinstance(cell, Decimal):
        return plain(cell)
    return iso_time(cell) if isinstance(cell, float) else cell


def _for_a_spreadsheet(cell: Cell) -> Cell:
    if isinstance(cell, bool):
        return "true" if cell else "false"
    if not isinstance(cell, str):
        return _exact(cell)
    text = cell if cell.isprintable() else printable(cell)
    return f"'{text}" if _MISREAD.fullmatch(text) and not _SURVIVES_AS_NUMBER.fullmatch(text) else text
