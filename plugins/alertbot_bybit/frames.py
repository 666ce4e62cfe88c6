"""Bybit's stream frames, in V5 and V3."""

from decimal import Decimal
from typing import Any, Generic, TypeVar

import msgspec

from alertbot import Missed, RiskChanged, Update, read_rows
from alertbot_bybit.errors import raise_for_reply
from alertbot_bybit.executions import read_executions
from alertbot_bybit.fills import Fills
from alertbot_bybit.rows import Row, read_order

Item = TypeVar("Item")


class _Frame(msgspec.Struct, Generic[Item], gc=False):
    topic: str = ""
    data: list[Item] | None = None
    creation_time: Any = msgspec.field(default=None, name="creationTime")
    op: Any = None
    success: Any = None
    ret_msg: Any = None


_decode_orders = msgspec.json.Decoder(_Frame[Row], float_hook=Decimal).decode
_decode_loosely = msgspec.json.Decoder(_Frame[Any], float_hook=Decimal).decode


def parse(text: str, v3: bool, fills: Fills, subscribed: bool = False) -> list[Update]:
    """Once `subscribed` to orders, a refused subscription can only be that of the optional topics."""
    frame = _decode(text)
    if frame.success is False and not (subscribed and frame.op == "subscribe"):
        raise_for_reply(frame.op, str(frame.ret_msg))
    name, _, suffix = (frame.topic.removeprefix("user.") if v3 else frame.topic).partition(".")
    if name not in ("order", "execution") or suffix == "fast":
        if '"orderStatus"' in text and name != "spread":
            raise ValueError("an order came on a topic that is not known")
        return [RiskChanged()] if name in ("position", "wallet") else []
    if frame.data is None:
        raise ValueError(f"a frame on {name} has no data")
    category = None if v3 else suffix
    if name == "order":
        return read_rows(frame.data, lambda row: read_order(row, category, fills, frame.creation_time))
    updates = read_executions(frame.data, category, fills)
    # A payment is read from the log, where it has another id.
    return [*updates, Missed(subject="funding")] if '"Funding"' in text and not v3 else updates


def _decode(text: str) -> _Frame[Any]:
    # Only a choice of speed: order rows are read from either form.
    if "execution" in text:
        return _decode_loosely(text)
    try:
        return _decode_orders(text)
    except msgspec.ValidationError:
        # A row that is no object must not cost the others.
        return _decode_loosely(text)
