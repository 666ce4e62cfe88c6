"""How the user writes numbers and dates. Plugins format them with no context at hand, so the process has one locale."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from decimal import localcontext

_NAMES = {"%a": "EEE", "%A": "EEEE", "%b": "MMM", "%B": "MMMM"}
_DATES = {"%d %b %Y": "yMMMd", "%d %b": "MMMd"}


class Locale:
    def __init__(self, name: str) -> None:
        """Raises ValueError. Babel is imported only for a file that names a locale."""
        import babel.dates
        import babel.numbers

        try:
            self._locale = babel.Locale.parse(name.replace("-", "_"))
        except (ValueError, babel.UnknownLocaleError):
            raise ValueError("expected a language and country such as pt_BR, de_DE or en_US") from None
        self._numbers, self._dates = babel.numbers, babel.dates
        self._point = babel.numbers.get_decimal_symbol(self._locale)

    def number(self, english: str) -> str:
        whole, _, fraction = english.partition(".")
        if "," in whole:
            # Only the whole part goes through Babel, which would round a long fraction.
            with localcontext(prec=len(whole) + 10):
                whole = self._numbers.format_decimal(int(whole.replace(",", "")), locale=self._locale)
        return f"{whole}{self._point}{fraction}" if fraction else whole

    def time(self, moment: datetime, layout: str, reorder: bool) -> str:
        def spell(code: re.Match[str]) -> str:
            if code[0] in _DATES:
                return str(self._dates.format_skeleton(_DATES[code[0]], moment, locale=self._locale))
            if code[0] in _NAMES:
                return str(self._dates.format_date(moment, _NAMES[code[0]], locale=self._locale))
            return code[0]

        codes = [*_DATES, "%."] if reorder else ["%."]
        return moment.strftime(re.sub("|".join(codes), spell, layout))


_current: Locale | None = None


def use_locale(locale: Locale | None) -> None:
    global _current
    _current = locale


@contextmanager
def in_locale(locale: Locale | None) -> Iterator[None]:
    earlier = _current
    use_locale(locale)
    try:
        yield
    finally:
        use_locale(earlier)


def local_number(english: str) -> str:
    """`60,000.5` as the user writes it. A number without separators gets none."""
    return _current.number(english) if _current else english


def local_time(moment: datetime, layout: str, reorder: bool = False) -> str:
    """As strftime, with the user's names for days and months. `reorder` also puts a date in the user's order."""
    return _current.time(moment, layout, reorder) if _current else moment.strftime(layout)
