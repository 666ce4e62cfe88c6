"""Jinja's sandbox with a limit on work, since a template runs on the service's only thread."""

import re
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from functools import wraps
from typing import Any

from jinja2 import Template, nodes
from jinja2.exceptions import SecurityError
from jinja2.sandbox import SandboxedEnvironment
from jinja2.visitor import NodeTransformer

MOST_STEPS = 10_000
# Handling this many characters counts as one step.
STEP_SIZE = 100
LARGEST_COUNT = 20_000
_WIDE_FIELD = re.compile(r"%[^a-zA-Z%]*(\d{5}|\*)|%\([^)]*\)[^a-zA-Z%]*\d{5}|\{[^}]*:[^}]*(\d{5}|\{)")
# Their result can be as long as two of their arguments multiplied.
_MULTIPLYING = {"join", "replace", "indent", "wordwrap", "expandtabs", "translate", "tojson", "urlize"}
_SIZED_BY_A_COUNT = {"center", "ljust", "rjust", "zfill", "batch", "slice", "round", "to_bytes", *_MULTIPLYING}


def _size(value: Any) -> int:
    if isinstance(value, dict):
        value = [*value, *value.values()]
    if isinstance(value, list | tuple):
        return 1 + sum(map(_size, value))
    if isinstance(value, Decimal) and value.is_finite():
        return 1 + abs(value.adjusted()) ** 2 // STEP_SIZE
    return len(value) + 1 if isinstance(value, str | bytes) else 1


class _Metered(NodeTransformer):
    """Sends each loop's items, and each value that is put together, through the meter."""

    def visit_For(self, node: nodes.For) -> nodes.Node:
        self.generic_visit(node)
        node.iter = nodes.Filter(node.iter, "_each", [], [], None, None, lineno=node.lineno)
        return node

    def _weighed(self, node: nodes.Expr) -> nodes.Node:
        self.generic_visit(node)
        if getattr(node, "ctx", "load") != "load":
            return node
        return nodes.Filter(node, "_weigh", [], [], None, None, lineno=node.lineno)

    visit_Concat = visit_List = visit_Tuple = visit_Dict = _weighed


class Sandbox(SandboxedEnvironment):
    intercepted_binops = frozenset({"+", "-", "*", "/", "**", "%"})
    _left = 0

    def meter_filters(self) -> None:
        """Call once, when all filters are in place."""
        self.filters = {name: self._metered(name, function) for name, function in self.filters.items()}
        self.filters |= {"_each": self._each, "_weigh": self.weigh}

    def metered_template(self, tree: nodes.Template) -> Template:
        self.refill()  # Jinja works out constant expressions as it compiles.
        return self.from_string(_Metered().visit(tree).set_environment(self))

    def refill(self) -> None:
        self._left = MOST_STEPS * STEP_SIZE

    def weigh(self, value: Any) -> Any:
        self._spend(_size(value))
        return value

    def call(self, context: Any, function: Any, /, *arguments: Any, **named: Any) -> Any:
        owner = getattr(function, "__self__", None)
        # Jinja passes a loop's variables along under names of its own.
        given = [value for name, value in named.items() if not name.startswith("_")]
        self._admit(getattr(function, "__name__", ""), [owner, *arguments, *given])
        return self.weigh(super().call(context, function, *arguments, **named))

    def wrap_str_format(self, value: Any) -> Any:
        if (wrapper := super().wrap_str_format(value)) is not None:
            self._admit("format", [value.__self__])
        return wrapper

    def call_binop(self, context: Any, operator: str, left: Any, right: Any) -> Any:
        numbers = all(isinstance(side, int | float | Decimal) for side in (left, right))
        if numbers and operator != "%":
            # Decimal does not mix with a literal such as 0.5, and its bounded precision makes 9**(9**9) an error.
            left, right = Decimal(str(left)), Decimal(str(right))
        elif operator == "*" and any(isinstance(side, int) and side > 200 for side in (left, right)):
            raise SecurityError("text can be repeated at most 200 times")
        elif operator == "%":
            self._admit("format", [left])
        return self.weigh(super().call_binop(context, operator, left, right))

    def _each(self, items: Iterable[Any]) -> Iterator[Any]:
        for item in items:
            self._spend(STEP_SIZE)
            yield item

    def _metered(self, name: str, function: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(function)
        def metered(*arguments: Any, **named: Any) -> Any:
            self._admit(name, [*arguments, *named.values()])
            result = function(*arguments, **named)
            return self.weigh(list(self._each(result)) if isinstance(result, Iterator) else result)

        return metered

    def _admit(self, name: str, arguments: list[Any]) -> None:
        """Pay for a call before it is made, since it cannot be stopped halfway."""
        sizes = list(map(_size, arguments))
        if name in _SIZED_BY_A_COUNT:
            counts = [abs(each) for each in arguments if isinstance(each, int)]
            if max(counts, default=0) > LARGEST_COUNT:
                raise SecurityError(f"a width or count can be at most {LARGEST_COUNT}")
            sizes += counts
        if name == "format" and any(isinstance(each, str) and _WIDE_FIELD.search(each) for each in arguments):
            raise SecurityError("a field's width must be a number of at most four digits")
        second, largest = sorted([0, 0, *sizes])[-2:]
        self._spend(STEP_SIZE + sum(sizes) + (second * largest // 10 if name in _MULTIPLYING else 0))

    def _spend(self, cost: int) -> None:
        self._left -= cost
        if self._left < 0:
            raise SecurityError(f"it takes more than {MOST_STEPS} steps")
