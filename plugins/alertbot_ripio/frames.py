"""The envelopes of Ripio's socket."""

from typing import Any

from alertbot import Update
from alertbot_ripio.errors import raise_for_reply
from alertbot_ripio.rows import read_order, read_trade
from alertbot_ripio.traded import Traded


def parse(frame: dict[str, Any], traded: Traded) -> list[Update]:
    if frame.get("success") is False:
        raise_for_reply(frame)
    # An acknowledgement has a topic but no body, and a welcome has the id -1.
    if not (body := frame.get("body")) or (frame.get("id") == -1 and not {"id", "trade"} & set(body)):
        return []
    if frame.get("topic") == "order_status":
        return [read_order(body, frame.get("timestamp"), traded)]
    if frame.get("topic") == "user_trades":
        return [traded.note(read_trade(body["trade"]))]
    if "executed_amount" in body or "trade" in body:
        raise ValueError("an order came on a topic that is not known")
    return []
