"""The buttons under an open alert on Telegram, and what a press of one carries back."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

_LABELS = {"ack": "Acknowledge", "mute": "Mute for an hour"}
_DATA = re.compile(r"(ack|mute):(\d{1,18}):(\d{1,18})")


class Button(NamedTuple):
    """It has room for 64 bytes, so a merged message's alerts are named by the first and the last."""

    action: str
    first: int
    last: int

    @classmethod
    def read(cls, data: str) -> "Button | None":
        found = _DATA.fullmatch(data)
        return cls(found[1], int(found[2]), int(found[3])) if found else None


def keyboard(alerts: Sequence[int]) -> dict[str, Any]:
    span = f"{min(alerts)}:{max(alerts)}"
    return {"inline_keyboard": [[{"text": label, "callback_data": f"{key}:{span}"} for key, label in _LABELS.items()]]}
