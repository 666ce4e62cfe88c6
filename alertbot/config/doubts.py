"""Finds rules that load but cannot fire, or are probably misread."""

import re
from pathlib import Path
from typing import Any

from alertbot.config import misreadings, multiples, whole_file
from alertbot.config.answering import advice_on_ringing
from alertbot.config.faults import Fault
from alertbot.config.model import Config, RuleSettings
from alertbot.config.reach import QUOTES, Place, Reach, accounts_of, reaches
from alertbot.config.tree import Node
from alertbot.config.when import When
from alertbot.model.subject import is_from_a_plugin
from alertbot.registry import is_built_in
from alertbot.rules.fields import filter_fields
from alertbot.rules.kind import ORDER_EVENTS, RuleKind
from alertbot.rules.ranges import Range
from alertbot.rules.where import Excluded, Where, glob_pattern
from alertbot.settings import keyword, quoted
from alertbot.values import Money

_UNFILLED_KINDS = ("cancel", "reject", "expire", "placed")
_STOP_KINDS = ("triggered", "stop_loss", "take_profit")
_OPPOSITE = {"stop_loss": "take_profit", "take_profit": "stop_loss"}
_OF_A_FILL = ("value", "pnl", "realised_profit", "liquidity")
_CONTRACT_KINDS = ("near_liquidation", "loss_budget", "no_stop", "open_loss", "open_profit")
_RISK = {"positions", "margins", "stops"}


class Doubts:
    def __init__(self, path: Path, root: Node, config: Config, account_blocks: dict[str, Any]) -> None:
        self.warnings: list[Fault] = []
        #: The warnings that say that an account lacks a protection which the file asks for.
        self.unserved: list[Fault] = []
        #: What only the venue could confirm.
        self.unconfirmed: list[Fault] = []
        self._path, self._root = path, root
        if text := misreadings.of_zone(getattr(config.timezone, "key", "")):
            self._warn(("timezone",), text)
        accounts = list(reaches(config))
        for number, rule in enumerate(config.rules):
            self._examine(("rules", number), rule, accounts_of(rule, accounts))
            for key, advice in advice_on_ringing(config, rule):
                self._warn(("rules", number, key), advice)
        for place, text in (
            *whole_file.shared_keys(account_blocks, accounts),
            *whole_file.uncovered_accounts(config, accounts),
            *whole_file.drowned_rules(config, root, accounts),
        ):
            self._warn(place, text)

    def _fault(self, place: Place | Node, text: str) -> Fault:
        node = place if isinstance(place, Node) else self._root.find(place)
        return Fault(self._path, node.line, node.column, text)

    def _warn(self, place: Place | Node, text: str) -> None:
        if (fault := self._fault(place, text)) not in self.warnings:
            self.warnings.append(fault)

    def _examine(self, place: Place, rule: RuleSettings, accounts: list[Reach]) -> None:
        for node in misreadings.amounts_in(self._root.find(place, at_value=True)):
            if text := misreadings.of_amount(str(node.value)):
                self._warn(node, text)
            elif (unit := misreadings.unit_of(str(node.value))) and _is_rare(unit, str(node.value)):
                self.unconfirmed.append(self._fault(node, f"it cannot be checked that {quoted(unit)} is a coin"))
        if not accounts:
            self._warn((*place, "where"), "this filter leaves out every account, so the rule cannot fire")
            return
        for number, when in enumerate(rule.when):
            self._examine_kind((*place, "when", number), when, accounts)
            for field, entries in rule.where.conditions() if rule.where else ():
                if text := _contradiction(when, field, entries):
                    self._warn((*place, "where", field), f"'{when.kind.name}' cannot pass this filter: {text}")
        if rule.where:
            self._examine_filter((*place, "where"), rule.where, accounts)
        # `silence` looks at orders, but fires when there is none.
        shown = {each for when in rule.when if _known_name(when.kind) != "silence" for each in _subjects(when)}
        for key, template in (("title", rule.title), ("body", rule.body)):
            for subject in sorted(template.subjects - shown) if template else ():
                self._warn((*place, key), f"this rule is about no {subject}, so those values will read 'unknown'")

    def _examine_kind(self, place: Place, when: When, accounts: list[Reach]) -> None:
        kind = when.kind
        lacking = [account for account in accounts if not account.serves(kind)]
        what = " or ".join(kind.needs)
        if _RISK.intersection(kind.needs):
            for account in lacking:
                text = f"account {account.name} reports no {what}, so '{kind.name}' cannot protect it; "
                text += "name the accounts that it is for with where: {account: ...}"
                self._warn(place, text)
                self.unserved.append(self._fault(place, text))
        elif lacking == accounts:
            self._warn(place, f"'{kind.name}' cannot fire: {_never_reported(what, accounts)}")
        elif _is_never_listed(when, accounts):
            what = " or ".join(subject.subject for subject in when.subjects)
            self._warn(place, f"'{kind.name}' cannot fire: {_never_reported(what, accounts)}")
        written = [str(node.value) for node in misreadings.amounts_in(self._root.find(place, at_value=True))]
        for _, value in when.settings:
            for limit in value if isinstance(value, list) else [value]:
                if limit is not None and (oddity := _odd_limit(_known_name(kind), limit, written)):
                    self._warn(place, oddity)

    def _examine_filter(self, place: Place, where: Where, accounts: list[Reach]) -> None:
        for field, entries in where.conditions():
            reported_as = "realised_profit" if field == "pnl" else field
            if all(reported_as in account.unreported for account in accounts):
                self._warn((*place, field), f"this cannot tell orders apart: {_never_reported(field, accounts)}")
            for number, entry in enumerate(entries):
                self._examine_entry((*place, field, number), field, entry, accounts)
                if field == "base" and (text := multiples.doubt_about(entry, entries)):
                    self.unconfirmed.append(self._fault((*place, field, number), text))
        own = dict(where.conditions())
        for field, text in misreadings.of_combination(own):
            self._warn((*place, field), f"this cannot hold: {text}")
        for key, options in (("any", where.any_of), ("not", where.none_of)):
            for number, option in enumerate(options or ()):
                self._examine_filter((*place, key, number), option, accounts)
                is_plain = not (option.any_of or option.none_of)
                if key == "not" and is_plain and all(_same(own.get(f), each) for f, each in option.conditions()):
                    self._warn((*place, key), "this leaves out all that the filter asks for, so it cannot hold")

    def _examine_entry(self, place: Place, field: str, entry: Any, accounts: list[Reach]) -> None:
        text = misreadings.of_range(field, entry) if isinstance(entry, Range) else misreadings.of_name(field, entry)
        if text:
            self._warn(place, text)
        elif field == "filled_share":
            for node in misreadings.amounts_in(self._root.find(place, at_value=True)):
                if re.fullmatch(r"0?\.\d+", str(node.value)):
                    self._warn(node, f"{node.value} is read as {node.value}%; write half as 50%")
        elif field in ("symbol", "base", "quote", "market"):
            if not any(account.may_have(field, entry) for account in accounts):
                self._warn(place, _not_watched(field, entry, accounts))
            elif field != "market" and not re.search(r"[*?]", entry) and any(not each.symbols for each in accounts):
                text = f"it cannot be checked that the account trades the {field} {quoted(entry)}; "
                self.unconfirmed.append(self._fault(place, text + "compare it with a line of 'alertbot history'"))


def _is_rare(unit: str, written: str) -> bool:
    is_duration = bool(re.fullmatch(r"[\d.]+ ?[a-z]+", written)) and unit[0] in "SMHDW"
    return unit not in (*QUOTES, "%", "X", "BTC", "ETH", "BNB") and not is_duration


def _same(ours: list[Any] | None, theirs: list[Any]) -> bool:
    return type(ours) is type(theirs) and all(entry in theirs for entry in ours or ())


def _is_never_listed(when: When, accounts: list[Reach]) -> bool:
    """A venue cannot name another plugin's subject in `unreported`, so its methods are looked at."""
    added = [subject for subject in when.subjects if is_from_a_plugin(subject)]
    is_about_those_alone = bool(added) and len(added) == len(when.kind.wants)
    return is_about_those_alone and not any(account.may_list(subject) for account in accounts for subject in added)


def _never_reported(what: str, accounts: list[Reach]) -> str:
    return f"{what} is never reported by {' or '.join(f'{each.name} ({each.venue})' for each in accounts)}"


def _not_watched(field: str, entry: str, accounts: list[Reach]) -> str:
    listed = [account.markets if field == "market" else account.symbols for account in accounts]
    if all(listed):
        names = sorted({name for each in listed for name in each or ()})
        return f"no account of this rule watches the {field} {quoted(entry)}; they watch {', '.join(names[:10])}"
    return (
        f"{quoted(entry)} is in no form that the accounts use; write a pair such as BTC/USDT, or a coin under 'base:'"
    )


def _odd_limit(kind: str, limit: Any, written: list[str]) -> str | None:
    if isinstance(limit, Money):
        if limit.unit == "USD" and any(re.fullmatch(r"[\d.]+[kKmM]", text) for text in written):
            return f"this amount names no coin, and is read as {limit}; add its coin"
        if limit.unit in ("BP", "BPS", "PCT", "PERCENT"):
            return "a budget is an amount with its coin, such as 50 USDT, so this one cannot fire"
    elif kind == "margin" and limit >= 100:
        return "the venue liquidates at 100%, so this level gives no warning; write one such as 80%"
    elif kind == "near_liquidation" and limit >= 100:
        return "a position has no more than 100% when it opens, so this warns at once; write a level such as 50%"
    elif kind in ("margin", "near_liquidation") and any(re.fullmatch(r"0?\.\d+", text) for text in written):
        return "a bare number is read in percent, so 0.5 is 0.5%; write the % sign"
    return None


def _known_name(kind: type[RuleKind]) -> str:
    """Another's plugin can have the name of one of our kinds, and mean something else by it."""
    return kind.name if is_built_in(kind) else ""


def _subjects(when: When) -> list[str]:
    return [each.subject for each in when.subjects] + ["order"] * bool(when.kind.wants & ORDER_EVENTS)


def _contradiction(when: When, field: str, entries: list[Any]) -> str | None:
    name = _known_name(when.kind)
    if isinstance(entries, Excluded):
        no_stops = field == "stop" and entries == ["*"]
        return "every order of this kind is a stop" if no_stops and name in _STOP_KINDS else None
    if field == "market" and name in _CONTRACT_KINDS and misreadings.is_spot_only(entries):
        return "spot has no positions and no realised profit"
    if "order" not in _subjects(when):
        if when.subjects and not any(field in filter_fields(subject) for subject in when.subjects):
            return f"a {when.subjects[0].subject.replace('_', ' ')} has no {field}"
        return None
    if field == "side" and not any(map(glob_pattern(field, entries).match, ("buy", "sell"))):
        return "an order is a buy or a sell; long and short are for positions"
    if field == "stop" and [keyword(entry) for entry in entries] == [_OPPOSITE.get(name)]:
        return "it asks for the opposite kind of stop"
    return _contradicts_the_fills(name, field, entries)


def _contradicts_the_fills(kind: str, field: str, entries: list[Any]) -> str | None:
    if kind in _UNFILLED_KINDS:
        if field in _OF_A_FILL:
            advice = "; for the order's size write 'ordered_value'" if field == "value" else ""
            return f"{field} comes from fills, and such an order has none{advice}"
        if field in ("filled", "filled_share") and not any(bounds.holds(0) for bounds in entries):
            return "nothing of such an order is filled; see the kinds 'partial_cancel' and 'partial_fill'"
    if kind == "fill" and field == "filled_share" and all((bounds.below or 100) <= 99 for bounds in entries):
        return "such an order is complete; see the kinds 'partial_fill' and 'partial_cancel'"
    if kind == "loss_budget" and field in ("pnl", "realised_profit"):
        return "it lets no loss through" if all(b.above is not None and b.above >= 0 for b in entries) else None
    return None
