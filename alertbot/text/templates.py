"""Titles and bodies written by the user: sandboxed Jinja, with every name checked beforehand."""

import re
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime, tzinfo
from decimal import Decimal
from types import SimpleNamespace
from typing import Any

from jinja2 import StrictUndefined, TemplateSyntaxError, Undefined, meta, nodes

from alertbot.model.amounts import EXACT, format_number, plain, printable, printable_lines
from alertbot.model.changes import AnyChange
from alertbot.model.fees import fee_share
from alertbot.model.locales import local_number, local_time
from alertbot.model.order import Change
from alertbot.model.round_trip import RoundTrip
from alertbot.model.subject import Subject, fields_of
from alertbot.settings import unknown
from alertbot.text.sandbox import Sandbox
from alertbot.text.wording import clock, describe_fees, money, span

NAMES = ("account", "venue", "rule", "kind", "title", "body", "time", "late")
_ORDER_FIELDS = (
    *("id", "symbol", "base", "quote", "market", "side", "type", "status", "client_id", "quantity", "budget"),
    *("filled", "filled_share", "price", "average_price", "value", "ordered_value", "realised_profit", "stop"),
    *("trigger_price", "forced", "reason", "liquidity", "market_price", "profit_after_fees"),
)
ORDER_NAMES = (*_ORDER_FIELDS, "fees", "fee_text", "fee_share", "created", "updated", "pnl")
LONGEST_OUTPUT = 20_000


class _Unknown:
    """Stands for None, which Jinja would print or stumble over. Whatever is made from it is unknown too."""

    def __str__(self) -> str:
        return "unknown"

    def _itself(self, *operands: object) -> "_Unknown":
        return self

    def _never(self, *operands: object) -> bool:
        return False

    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __truediv__ = __rtruediv__ = _itself
    __abs__ = __neg__ = __round__ = _itself
    __bool__ = __lt__ = __le__ = __gt__ = __ge__ = __contains__ = _never


class _Seconds(Decimal):
    """A number to compare with, which prints as `2 h 5 min`."""


UNKNOWN = _Unknown()


def _number(value: Any, places: int | None = None) -> Any:
    if value is UNKNOWN:
        return value
    number = Decimal(str(value))
    if places is None:
        return format_number(number, 16)
    rounded = number.quantize(Decimal(1).scaleb(-min(places, 100)), "ROUND_HALF_UP", EXACT)
    return local_number(f"{rounded:,f}") if rounded or not number else format_number(number, 2)


def _percent(value: Any, places: int = 2) -> Any:
    return value if value is UNKNOWN else f"{_number(value, places)}%"


def _signed(value: Any, places: int | None = None) -> Any:
    return value if value is UNKNOWN else f"{'+' if value > 0 else ''}{_number(value, places)}"


def _time(value: Any, layout: str = "%H:%M:%S") -> Any:
    return value if value is UNKNOWN else local_time(value, layout)


def _default(value: Any, fallback: Any = "", boolean: bool = False) -> Any:
    """As in Jinja, `boolean` also replaces what is empty or zero."""
    is_missing = value is UNKNOWN or isinstance(value, Undefined) or (boolean and not value)
    return fallback if is_missing else value


FILTERS = {"number": _number, "percent": _percent, "signed": _signed, "time": _time, "default": _default}


def _as_text(value: Any) -> Any:
    if isinstance(value, _Seconds):
        return span(float(value))
    if isinstance(value, Decimal | float):
        return local_number(plain(Decimal(str(value))))
    if isinstance(value, datetime) and value.tzinfo:
        return clock(value.timestamp(), value.tzinfo)
    if isinstance(value, dict):
        return " + ".join(money(fee, coin) for coin, fee in value.items()) or "0"
    return UNKNOWN if value is None else value


def _as_value(value: Any) -> Any:
    return printable(value) if isinstance(value, str) else UNKNOWN if value is None else value


_sandbox: Sandbox = Sandbox(undefined=StrictUndefined, finalize=lambda value: _as_text(_sandbox.weigh(value)))
_sandbox.globals.clear()
_sandbox.filters.update(FILTERS)
_FILTER_NAMES = (*FILTERS, *_sandbox.filters)
_sandbox.meter_filters()
_sandbox.tests["none"] = lambda value: value is None or value is UNKNOWN


class Template:
    def __init__(self, source: str, subjects: Iterable[type[Subject]]) -> None:
        """Raises ValueError, naming the mistakes."""
        self._parts = {"order": ORDER_NAMES} | {each.subject: tuple(fields_of(each)) for each in subjects}
        try:
            _sandbox.refill()
            tree = _sandbox.parse(source)
            if mistakes := list(dict.fromkeys(_mistakes(tree, self._parts))):
                raise ValueError("; ".join(mistakes))
            #: Which subjects it speaks of, `order` among them.
            self.subjects = meta.find_undeclared_variables(tree) & self._parts.keys()
            self._template = _sandbox.metered_template(tree)
        except TemplateSyntaxError as error:
            raise ValueError(f"bad template: {error.message}; a value is written {{{{ order.symbol }}}}") from None
        except RecursionError:
            raise ValueError("bad template: it is nested too deeply") from None

    def render(self, change: AnyChange, zone: tzinfo, **names: str) -> str:
        time = datetime.fromtimestamp(change.time, zone)
        views = {subject: _view(subject, self._parts[subject], change, zone) for subject in self.subjects}
        text = ""
        _sandbox.refill()
        for piece in self._template.generate(account=change.account, time=time, late=change.late, **views, **names):
            text += piece
            if len(text) > LONGEST_OUTPUT:
                raise ValueError(f"the text is longer than {LONGEST_OUTPUT} characters")
        return printable_lines(text.strip())


def _view(subject: str, names: tuple[str, ...], change: AnyChange, zone: tzinfo) -> SimpleNamespace:
    """One rule can have kinds with different subjects, so every field of another subject is unknown."""
    fields: dict[str, Any] = {}
    if subject == "order" and isinstance(change, Change):
        order = change.order
        fields = {name: getattr(order, name) for name in _ORDER_FIELDS} | {
            "fees": order.fees and dict(order.fees),
            "fee_text": describe_fees(order),
            "fee_share": fee_share(order),
            "created": order.created and datetime.fromtimestamp(order.created, zone),
            "updated": order.updated and datetime.fromtimestamp(order.updated, zone),
            "pnl": order.result,
            "filled": None if order.doubted else order.filled,
        }
    elif isinstance(change.item, Subject) and change.item.subject == subject:
        fields = {name: getattr(change.item, name) for name in names}
        if isinstance(change.item, RoundTrip) and change.item.held is not None:
            fields["held"] = _Seconds(change.item.held)
    return SimpleNamespace(**{name: _as_value(fields.get(name)) for name in names})


def _mistakes(tree: nodes.Template, parts: Mapping[str, tuple[str, ...]]) -> Iterator[str]:
    if next(tree.find_all((nodes.Include, nodes.Import, nodes.FromImport, nodes.Extends)), None):
        yield "a template cannot read other files"
    if any(re.search(r"\{ *(order\.|account|symbol)", text.data) for text in tree.find_all(nodes.TemplateData)):
        yield "a value needs double braces, as in {{ order.symbol }}"
    filters = [node.name for node in tree.find_all(nodes.Filter) if node.name not in _FILTER_NAMES]
    yield from (unknown("filter", name, _FILTER_NAMES) for name in filters)
    if not filters:
        for name in sorted(meta.find_undeclared_variables(tree) - {*parts, *NAMES}):
            yield unknown("name", name, [*parts, *NAMES, *(f"order.{field}" for field in ORDER_NAMES)])
    for node in tree.find_all((nodes.Getattr, nodes.Getitem)):
        if not isinstance(node, nodes.Getattr | nodes.Getitem) or not isinstance(node.node, nodes.Name):
            continue
        field = node.attr if isinstance(node, nodes.Getattr) else getattr(node.arg, "value", None)
        if not isinstance(field, str):
            continue
        name = node.node.name
        if name in parts and _is_given(name, tree):
            if field not in parts[name]:
                yield unknown(f"{name} field", field, parts[name])
        elif name in NAMES and not hasattr(datetime if name == "time" else str, field):
            yield f"'{name}' has no parts; write {{{{ {name} }}}}"


def _is_given(name: str, tree: nodes.Template) -> bool:
    """False where the template has a variable of its own by that name."""
    return not any(node.name == name and node.ctx != "load" for node in tree.find_all(nodes.Name))
