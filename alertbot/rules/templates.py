"""Titles and bodies written by the user: sandboxed Jinja, with every name checked beforehand."""

import re
from collections.abc import Iterator
from datetime import datetime, tzinfo
from decimal import Decimal
from types import SimpleNamespace
from typing import Any

from jinja2 import StrictUndefined, TemplateSyntaxError, Undefined, meta, nodes
from jinja2.exceptions import SecurityError
from jinja2.sandbox import SandboxedEnvironment

from alertbot.orders.amounts import EXACT, format_number, plain, printable, printable_lines
from alertbot.orders.fees import fee_share
from alertbot.orders.model import Change
from alertbot.rules.wording import clock, describe_fees, money
from alertbot.settings import unknown

NAMES = ("order", "account", "venue", "rule", "kind", "title", "body", "time", "late")
_ORDER_FIELDS = (
    *("id", "symbol", "base", "quote", "market", "side", "type", "status", "client_id", "quantity", "budget"),
    *("filled", "filled_share", "price", "average_price", "value", "ordered_value", "realised_profit", "stop"),
    *("trigger_price", "forced", "reason"),
)
ORDER_NAMES = (*_ORDER_FIELDS, "fees", "fee_text", "fee_share", "created", "updated")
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


UNKNOWN = _Unknown()


def _number(value: Any, places: int | None = None) -> Any:
    if value is UNKNOWN:
        return value
    number = Decimal(str(value))
    if places is None:
        return format_number(number, 16)
    rounded = number.quantize(Decimal(1).scaleb(-min(places, 100)), "ROUND_HALF_UP", EXACT)
    return f"{rounded:,f}" if rounded or not number else format_number(number, 2)


def _percent(value: Any, places: int = 2) -> Any:
    return value if value is UNKNOWN else f"{_number(value, places)}%"


def _signed(value: Any, places: int | None = None) -> Any:
    return value if value is UNKNOWN else f"{'+' if value > 0 else ''}{_number(value, places)}"


def _time(value: Any, layout: str = "%H:%M:%S") -> Any:
    return value if value is UNKNOWN else value.strftime(layout)


def _default(value: Any, fallback: Any = "") -> Any:
    return fallback if value is UNKNOWN or isinstance(value, Undefined) else value


FILTERS = {"number": _number, "percent": _percent, "signed": _signed, "time": _time, "default": _default}


def _as_text(value: Any) -> Any:
    if isinstance(value, Decimal | float):
        return plain(Decimal(str(value)))
    if isinstance(value, datetime) and value.tzinfo:
        return clock(value.timestamp(), value.tzinfo)
    if isinstance(value, dict):
        return " + ".join(money(fee, coin) for coin, fee in value.items()) or "0"
    return UNKNOWN if value is None else value


def _as_value(value: Any) -> Any:
    return printable(value) if isinstance(value, str) else UNKNOWN if value is None else value


class _Sandbox(SandboxedEnvironment):
    intercepted_binops = frozenset({"+", "-", "*", "/", "**"})

    def call_binop(self, context: Any, operator: str, left: Any, right: Any) -> Any:
        numbers = all(isinstance(side, int | float | Decimal) for side in (left, right))
        if numbers:
            # Decimal does not mix with a literal such as 0.5, and its bounded precision makes 9**(9**9) an error.
            left, right = Decimal(str(left)), Decimal(str(right))
        elif operator == "*" and any(isinstance(side, int) and side > 200 for side in (left, right)):
            raise SecurityError("text can be repeated at most 200 times")
        return super().call_binop(context, operator, left, right)


_sandbox = _Sandbox(undefined=StrictUndefined, finalize=_as_text)
_sandbox.globals.clear()
_sandbox.filters.update(FILTERS)
_sandbox.tests["none"] = lambda value: value is None or value is UNKNOWN


class Template:
    def __init__(self, source: str) -> None:
        """Raises ValueError, naming the mistakes."""
        try:
            tree = _sandbox.parse(source)
            if mistakes := list(dict.fromkeys(_mistakes(tree))):
                raise ValueError("; ".join(mistakes))
            self._template = _sandbox.from_string(tree)
        except TemplateSyntaxError as error:
            raise ValueError(f"bad template: {error.message}; a value is written {{{{ order.symbol }}}}") from None
        except RecursionError:
            raise ValueError("bad template: it is nested too deeply") from None

    def render(self, change: Change, zone: tzinfo, **names: str) -> str:
        order = change.order
        fields = {name: getattr(order, name) for name in _ORDER_FIELDS} | {
            "fees": order.fees and dict(order.fees),
            "fee_text": describe_fees(order),
            "fee_share": fee_share(order),
            "created": order.created and datetime.fromtimestamp(order.created, zone),
            "updated": order.updated and datetime.fromtimestamp(order.updated, zone),
        }
        view = SimpleNamespace(**{name: _as_value(value) for name, value in fields.items()})
        time = datetime.fromtimestamp(change.time, zone)
        text = ""
        for piece in self._template.generate(order=view, account=change.account, time=time, late=change.late, **names):
            text += piece
            if len(text) > LONGEST_OUTPUT:
                raise ValueError(f"the text is longer than {LONGEST_OUTPUT} characters")
        return printable_lines(text.strip())


def _mistakes(tree: nodes.Template) -> Iterator[str]:
    if next(tree.find_all((nodes.Include, nodes.Import, nodes.FromImport, nodes.Extends)), None):
        yield "a template cannot read other files"
    if any(re.search(r"\{ *(order\.|account|symbol)", text.data) for text in tree.find_all(nodes.TemplateData)):
        yield "a value needs double braces, as in {{ order.symbol }}"
    filters = [node.name for node in tree.find_all(nodes.Filter) if node.name not in _sandbox.filters]
    yield from (unknown("filter", name, [*FILTERS, *_sandbox.filters]) for name in filters)
    if not filters:
        for name in sorted(meta.find_undeclared_variables(tree) - set(NAMES)):
            yield unknown("name", name, [*NAMES, *(f"order.{field}" for field in ORDER_NAMES)])
    for node in tree.find_all((nodes.Getattr, nodes.Getitem)):
        if not isinstance(node, nodes.Getattr | nodes.Getitem) or not isinstance(node.node, nodes.Name):
            continue
        field = node.attr if isinstance(node, nodes.Getattr) else getattr(node.arg, "value", None)
        if not isinstance(field, str):
            continue
        if node.node.name == "order" and field not in ORDER_NAMES:
            yield unknown("order field", field, ORDER_NAMES)
        elif node.node.name in NAMES[1:] and not hasattr(datetime if node.node.name == "time" else str, field):
            yield f"'{node.node.name}' has no parts; write {{{{ {node.node.name} }}}}"
