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
_READ_AS_NUMBER_OR_DATE = re.compile(r"\s*[\d.(][\d\s.,:/%eE()+\-]*")
FORMULA_STARTS = tuple("=+-@\uff1d\uff0b\uff0d\uff20")

#: A float is a time.
Cell = str | Decimal | int | float | bool | None


def print_csv(columns: Sequence[str], rows: Iterable[Iterable[Cell]]) -> None:
    # Every cell is quoted, so that a spreadsheet that splits at semicolons cannot start a formula inside one.
    writer = csv.writer(sys.stdout, quoting=csv.QUOTE_ALL)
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
    is_mangled = _READ_AS_NUMBER_OR_DATE.fullmatch(text) and not _SURVIVES_AS_NUMBER.fullmatch(text)
    return f"'{text}" if is_mangled or text.lstrip().startswith(FORMULA_STARTS) else text
