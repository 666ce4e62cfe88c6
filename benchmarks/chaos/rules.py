"""The rules under test, and the edits that must change nothing of what they say.

Each alert names itself between `<` and `>`. Figures that are compared one by one follow a `|`.
"""

import re
from collections.abc import Iterable
from typing import Any

from alertbot.testing.receiver import Message

DIGEST_EVERY = 1800
REPEAT_EVERY, ESCALATE_AFTER = 2, 3
#: In dollars of fees, which an account passes early in a run.
SMALL_BUDGET = 10
#: Round trips and budgets are for the accounts of these.
BOOKED_VENUES = ("bybit", "binance", "okx", "hyperliquid")
TRIP_FIGURES = ("size", "entry_price", "exit_price", "profit", "fees", "funding", "net")
NAMED_RULES = ("ended", "some", "fee", "near", "ring", "opened", "closed", "budget")
CHANNELS = ("hook", "phone", "siren", "pager")

_ENDED = "<{{ kind }} {{ account }} {{ order.id }} {{ order.filled }} {{ order.average_price }}>"
_PRICES = "{{ account }} {{ position.mark_price }} {{ position.liquidation_price }}"
_TURN = "{{ account }} {{ round_trip.side }} {{ (time.timestamp() * 1000) | round | int }}"
_TRIP = " ".join(f"{{{{ round_trip.{name} }}}}" for name in (*TRIP_FIGURES, "held | default(0) * 1000"))
_NEAR = {"near_liquidation": {"within": [f"{n}%" for n in range(1, 51)]}}


def goes_to_phone(alert: str) -> bool:
    return alert.startswith(("partial_cancel ", "fee ", "near "))


def without_renames(text: str) -> str:
    return re.sub(r"-renamed\d+", "", text)


def alerts_in(messages: Iterable[Message]) -> list[tuple[str, str]]:
    """Each with its figures."""
    return [found for each in messages for found in re.findall(r"<([^<>|]+)\|?([^<>]*)>", without_renames(each.text))]


class Rules:
    """What the user has typed, apart from accounts and addresses."""

    def __init__(self) -> None:
        #: What each rule and channel is called now.
        self.names = {name: name for name in (*NAMED_RULES, *CHANNELS)}
        self.filters_respelled = False
        self.has_neighbour = True
        #: Until then the unnamed budget only counts. Its alert then shows whether it has kept its total.
        self.total_is_asked_for = False

    def listed(self) -> list[dict[str, Any]]:
        hook, phone, siren, pager = (self.names[channel] for channel in CHANNELS)
        booked = {"venue": BOOKED_VENUES}
        ringing = {"repeat": f"{REPEAT_EVERY}s", "escalate": {"after": f"{ESCALATE_AFTER}s", "notify": pager}}
        fee, both = {"fee_threshold": {"above": "0.2%"}}, [hook, phone]
        named: dict[str, dict[str, Any]] = {
            "ended": {"when": ["fill", "partial_cancel", "cancel"], "title": _ENDED},
            # At one message a second Telegram could not keep up with all of them.
            "some": {"when": "partial_cancel", "title": _ENDED, "notify": phone},
            "fee": {"when": fee, "title": "<fee {{ account }} {{ order.id }}>", "notify": both},
            "near": {"when": _NEAR, "title": f"<near {_PRICES}>", "notify": both},
            "ring": {"when": _NEAR, "title": f"<ring {_PRICES}>", "notify": siren, **ringing},
            "opened": {"when": "position_opened", "where": booked, "title": f"<opened {_TURN}>"},
            "closed": {"when": "position_closed", "where": booked, "title": f"<closed {_TURN}|{_TRIP}>"},
            "budget": self._budget(SMALL_BUDGET, "<budget {{ account }}>", ["buy", "sell"]),
        }
        rules = [{"name": self.names[name], **rule} for name, rule in named.items()]
        if self.has_neighbour:
            rules.append(self._budget(10**9, "<neighbour {{ account }}>", ["sell"]))
        # The default title begins "Fees on main reached 12.5 USD".
        total = "<total {{ account }} {{ title.split()[4] }}>"
        rules.append(self._budget(1 if self.total_is_asked_for else 10**9, total, ["buy"]))
        return [{"notify": hook, **rule} for rule in rules]

    def _budget(self, dollars: int, title: str, sides: list[str]) -> dict[str, Any]:
        limit, where = f"{dollars} USD", {"venue": list(BOOKED_VENUES), "side": sides}
        if self.filters_respelled:
            limit, where = f"${dollars}", {key.title(): [word.upper() for word in where[key]] for key in where}
        return {"when": {"fee_budget": {"above": limit, "per": "week"}}, "where": where, "title": title}
