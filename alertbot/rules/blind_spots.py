"""Finds open positions that give a risk rule nothing to go by."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from alertbot.model.risk import Position
from alertbot.rules.guard import Guard
from alertbot.rules.hints import WORKING_LINES
from alertbot.rules.rule import Rule


class BlindSpot(NamedTuple):
    """What one kind of rule cannot see, and the rule that would."""

    kind: str
    text: str
    #: The account's mode is the cause. Otherwise the next reading may mend it.
    lasts: bool


def blind_spots(
    rules: Sequence[Rule], account: str, venue: str, positions: Collection[Position]
) -> Iterator[BlindSpot]:
    """At most one for each kind. There is none where the rule that would work is there already."""
    guards = [rule for rule in rules if isinstance(rule.kind, Guard)]
    near = [rule for rule in guards if rule.kind.name == "near_liquidation"]
    by_margin = (rule for rule in guards if rule.kind.name == "margin")
    margin = next((rule for rule in by_margin if not rule.where or rule.where.admits(account, venue)), None)

    def watching(position: Position) -> Iterator[Rule]:
        return (rule for rule in near if not rule.where or rule.where.may_hold(account, venue, position))

    for position in positions:
        is_covered = margin and position.margin_mode != "isolated"
        if position.cushion is None and not is_covered and (spot := _of_near(position, watching(position))):
            yield spot
            break
    for position in positions if margin else ():
        if margin and position.margin_mode == "isolated" and not any(watching(position)):
            why = "it is on isolated margin, which is no part of the account's margin use"
            yield _spot(margin, position, why, WORKING_LINES["near_liquidation"], lasts=True)
            break


def _of_near(position: Position, watching: Iterator[Rule]) -> BlindSpot | None:
    if not (position.liquidation_price or position.judged_by_margin):
        return None  # It is funded so well that it cannot be liquidated.
    if not (rules := list(watching)):
        return None
    if not position.liquidation_price:
        why = "in this margin mode the venue states no liquidation price"
        return _spot(rules[0], position, why, WORKING_LINES["margin"], lasts=True)
    if not position.mark_price:
        return _spot(rules[0], position, "the venue states no mark price", WORKING_LINES["margin"], lasts=False)
    if any(rule.kind.settings.within for rule in rules):
        return None
    why = "its cushion cannot be measured from the entry price"
    return _spot(rules[0], position, why, "near_liquidation: {within: 5%}", lasts=False)


def _spot(rule: Rule, position: Position, why: str, instead: str, lasts: bool) -> BlindSpot:
    text = f"rule {rule.name} cannot warn of the {position.symbol} {position.side}: {why}. "
    return BlindSpot(rule.kind.name, f"{text}This rule would: when: {{{instead}}}", lasts)
