"""Offers a few rules, of the kinds that are installed and that the venue can feed."""

from typing import Any, NamedTuple

from alertbot.install import prompts
from alertbot.install.draft import Block
from alertbot.registry import Registry


class Offer(NamedTuple):
    title: str
    #: Each kind, with its settings.
    kinds: dict[str, dict[str, Any] | None]
    ticked: bool = True
    needs_positions: bool = False


OFFERS = {
    "filled": Offer("An order fills, or ends partly filled", {"fill": None, "partial_cancel": None}),
    "liquidation": Offer(
        "A position is half way to liquidation, and again as it gets nearer",
        {"near_liquidation": {"cushion": ["50%", "25%", "10%"]}},
        needs_positions=True,
    ),
    "expensive": Offer("A fee is above 0.2%", {"fee_threshold": {"above": "0.2%"}}),
    "cancelled": Offer("An order is cancelled", {"cancel": None}, ticked=False),
}
_DIGEST = "digest"


def ask_rules(registry: Registry, account: Block) -> dict[str, Any]:
    """The sections `rules` and `digests`, if they have entries."""
    tells_positions = reports_positions(registry, account)
    offers = {
        name: offer
        for name, offer in OFFERS.items()
        if offer.kinds.keys() <= registry.kinds.keys() and (tells_positions or not offer.needs_positions)
    }
    titles = {name: offer.title for name, offer in offers.items()} | {_DIGEST: "A summary each day at 18:00"}
    ticked = [name for name, offer in offers.items() if offer.ticked]
    chosen = prompts.some_of("What do you want to hear of?", titles, ticked)

    sections: dict[str, Any] = {}
    if rules := [{"name": name, "when": _when(offers[name])} for name in chosen if name != _DIGEST]:
        sections["rules"] = rules
    if _DIGEST in chosen:
        sections["digests"] = [{"schedule": "daily 18:00"}]
    return sections


def reports_positions(registry: Registry, account: Block) -> bool:
    venue = registry.venue(account.keys["venue"])
    try:
        settings = venue.Settings.model_validate(account.resolved(), context={"registry": registry})
        return "positions" not in venue(settings).unreported()
    except Exception:  # `doctor` reports it.
        return False


def _when(offer: Offer) -> Any:
    kinds = [{kind: settings} if settings else kind for kind, settings in offer.kinds.items()]
    return kinds[0] if len(kinds) == 1 else kinds
