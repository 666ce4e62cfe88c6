"""Offers rules that suit how an account is traded, of the kinds that are installed and that its venue can feed."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from alertbot.install import prompts
from alertbot.install.splice import value_at
from alertbot.registry import Registry


class Offer(NamedTuple):
    """A line to tick, and the rule that it becomes. No recipe may have its name."""

    name: str
    title: str
    #: Each kind, with its settings.
    kinds: dict[str, dict[str, Any] | None]
    #: The rule's other keys.
    keys: Mapping[str, Any] = {}
    ticked: bool = True

    def rule(self, account: str | None) -> dict[str, Any]:
        """For one account, or for all."""
        kinds = [{kind: settings} if settings else kind for kind, settings in self.kinds.items()]
        name, where = (f"{account} {self.name}", {"where": {"account": account}}) if account else (self.name, {})
        return {"name": name, "when": kinds[0] if len(kinds) == 1 else kinds, **where, **self.keys}


class Wishes(NamedTuple):
    """What the user has ticked."""

    offers: list[Offer]
    digest: bool = False


_FILLS: dict[str, dict[str, Any] | None] = {"fill": None, "partial_cancel": None}
_GUARDS = [
    Offer(
        "liquidation",
        "Half, a quarter, then a tenth of the way to liquidation is left",
        {"near_liquidation": {"cushion": ["50%", "25%", "10%"]}},
        {"repeat": "5m"},
    ),
    Offer("margin use", "Margin use passes 60%, then 80%", {"margin": {"above": ["60%", "80%"]}}, {"repeat": "5m"}),
    Offer("forced close", "The exchange closes a position by force", {"liquidation": None}, {"urgent": True}),
]
OFFERS = {
    "hand": [
        Offer("filled", "An order fills, or ends partly filled", _FILLS),
        Offer("round trips", "A position is closed, with its result after fees", {"position_closed": None}),
        Offer("stops", "A stop-loss or take-profit is hit", {"stop_loss": None, "take_profit": None}),
        *_GUARDS,
        Offer("no stop", "A position has no stop for 5 minutes", {"no_stop": {"for": "5m"}}, {"repeat": "30m"}),
        Offer("expensive", "A fee is above 0.2%", {"fee_threshold": {"above": "0.2%"}}),
        Offer("cancelled", "An order is cancelled", {"cancel": None}, ticked=False),
    ],
    "bot": [
        Offer("totals", "The totals of its fills, at most once an hour", _FILLS, {"cooldown": "1h", "summary": True}),
        Offer("standstill", "Nothing has traded for 6 hours", {"silence": {"for": "6h"}}),
        Offer("rejected", "Orders are rejected, at most once an hour", {"reject": None}, {"cooldown": "1h"}),
        *_GUARDS,
    ],
}
#: How often each kind of warning rings again.
REPEATS = {kind: offer.keys["repeat"] for offer in OFFERS["hand"] if "repeat" in offer.keys for kind in offer.kinds}
DIGEST = {"schedule": "daily 18:00"}
_STYLES = {"hand": "I do, by hand: tell me of each trade", "bot": "A bot does: give me totals"}


def ask_rules(registry: Registry, unreported: frozenset[str], has_rules: bool, has_digest: bool) -> Wishes:
    others = {"same": "No matter: use the rules that I have"} if has_rules else {}
    style = prompts.one_of("Who places the orders?", _STYLES | others)
    if style not in OFFERS:
        return Wishes([])
    offers = [served for offer in OFFERS[style] if (served := _as_served(offer, registry, unreported)).kinds]
    titles = {offer.name: offer.title for offer in offers}
    ticked = [offer.name for offer in offers if offer.ticked]
    if not has_digest:
        titles["digest"] = "A summary each day at 18:00"
        ticked += ["digest"] if style == "bot" else []
    chosen = prompts.some_of("What do you want to hear of?", titles, ticked)
    return Wishes([offer for offer in offers if offer.name in chosen], "digest" in chosen)


def _as_served(offer: Offer, registry: Registry, unreported: frozenset[str]) -> Offer:
    def is_served(name: str) -> bool:
        return name in registry.kinds and not ((needs := registry.kind(name).needs) and unreported.issuperset(needs))

    return offer._replace(kinds={name: settings for name, settings in offer.kinds.items() if is_served(name)})


def unreported_by(registry: Registry, account: Mapping[str, Any]) -> frozenset[str]:
    """`account` has its variables filled in."""
    try:
        venue = registry.venue(value_at(account, ["venue"]))
        return frozenset(venue(venue.Settings.model_validate(account, context={"registry": registry})).unreported())
    except Exception:  # `doctor` reports it.
        return frozenset({"positions", "margins", "stops"})
