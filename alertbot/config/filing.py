"""Files each rule's memory by what the rule means, so that an edit neither loses it nor hands it to another."""

import hashlib
import re
import secrets
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, MutableMapping
from typing import Any

import msgspec

from alertbot.config.model import Config, RuleSettings
from alertbot.config.when import When
from alertbot.model.amounts import plain
from alertbot.rules.fields import SPELLING
from alertbot.rules.ranges import Range
from alertbot.rules.where import Excluded, Where
from alertbot.settings import keyword

Memory = Callable[[str], MutableMapping[str, str]]
_REGISTER = "filed rules"


class Filed(msgspec.Struct):
    """One kind of one rule, and where its memory is. The store keeps it as JSON."""

    kind: str
    #: Empty if the file gives it none.
    name: str
    #: Digests, since a plugin's setting could be a secret.
    filter: str
    settings: str
    #: The filter's own `account` is kept apart, so that renaming an account changes no meaning.
    accounts: list[str]
    topic: str = ""
    cooldown_topic: str = ""
    #: The mark on an order for which it has fired.
    token: str = ""


Likeness = Callable[[Filed], Hashable | None]
# The closest likeness first.
_SAME_MEANING: tuple[Likeness, ...] = (
    lambda each: (each.kind, each.filter, each.name, each.settings),
    lambda each: (each.kind, each.filter, each.name),
    lambda each: (each.kind, each.filter, each.settings),
    lambda each: (each.kind, each.filter),
)
_EDITED_FILTER: tuple[Likeness, ...] = (
    lambda each: (each.kind, each.name) if each.name else None,
    lambda each: (each.kind, each.name, each.settings),
)


def file_rules(config: Config, memory: Memory) -> list[list[Filed]]:
    """For each rule, an entry for each of its kinds. The memory of a rule that has gone is erased."""
    register = memory(_REGISTER)
    filed = [[_describe(config, rule, when) for when in rule.when] for rule in config.rules]
    current = [entry for entries in filed for entry in entries]
    earlier = msgspec.json.decode(register.get("rules", "[]"), type=list[Filed])
    if "rules" in register:
        _inherit(current, earlier, config.accounts)
    else:
        _file_as_format_2_did(config, filed)
    _fill_in(filed)
    in_use = {topic for entry in current for topic in (entry.topic, entry.cooldown_topic)}
    for topic in {topic for entry in earlier for topic in (entry.topic, entry.cooldown_topic)} - in_use:
        memory(topic).clear()
    if current != earlier or "rules" not in register:
        register["rules"] = msgspec.json.encode(current).decode()
    return filed


def _file_as_format_2_did(config: Config, filed: list[list[Filed]]) -> None:
    for rule, entries in zip(config.rules, filed, strict=True):
        for entry in entries:
            entry.token = f"{entry.kind}:{rule.label}"
            entry.topic = f"rule:{entry.token}"
            entry.cooldown_topic = f"cooldown:{rule.label}"


def _inherit(current: list[Filed], earlier: list[Filed], accounts: Collection[str]) -> None:
    """An edited filter starts afresh, but tells nothing a second time of an order."""

    def keeps_its_accounts(new: Filed, old: Filed) -> bool:
        return all(name in new.accounts for name in old.accounts if name in accounts)

    for likeness in (*_SAME_MEANING, *_EDITED_FILTER):
        taken = {entry.token for entry in current}
        free = defaultdict(list)
        for old in earlier:
            if old.token not in taken and likeness(old):
                free[likeness(old)].append(old)
        keeps_memory = likeness in _SAME_MEANING
        for new in (entry for entry in current if not entry.token):
            alike = free[likeness(new)]
            fitting = [old for old in alike if not keeps_memory or keeps_its_accounts(new, old)]
            if fitting:
                # Of two that differ only in their accounts, the one with the same.
                old = max(fitting, key=lambda each: each.accounts == new.accounts)
                alike.remove(old)
                new.token, new.cooldown_topic = old.token, old.cooldown_topic
                new.topic = old.topic if keeps_memory else ""


def _fill_in(filed: list[list[Filed]]) -> None:
    """The kinds of one rule share a cooldown, and two rules never do."""
    taken = {""}
    for entries in filed:
        inherited = (entry.cooldown_topic for entry in entries if entry.cooldown_topic not in taken)
        cooldown_topic = next(inherited, f"cooldown:{secrets.token_hex(6)}")
        taken.add(cooldown_topic)
        for entry in entries:
            entry.cooldown_topic = cooldown_topic
            entry.token = entry.token or f"{entry.kind}:{secrets.token_hex(6)}"
            entry.topic = entry.topic or f"rule:{entry.kind}:{secrets.token_hex(6)}"


def _describe(config: Config, rule: RuleSettings, when: When) -> Filed:
    where = rule.where
    admitted = [name for name, (venue, _) in config.accounts.items() if not where or where.admits(name, venue.name)]
    return Filed(
        kind=when.kind.name,
        name=keyword(rule.label) if rule.is_named else "",
        filter=_digest([each for each in meaning(where) if each[0] != "account"]),
        settings=_digest(when.settings),
        accounts=admitted,
    )


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]


def meaning(where: Where | None) -> list[tuple[str, bool, list[str]]]:
    """The same however a filter is spelt or ordered: each field, whether it is turned round, and its entries."""
    if where is None:
        return []
    parts = [
        ("pnl" if field == "realised_profit" else field, isinstance(entries, Excluded), _spelt(field, entries))
        for field, entries in where.conditions()
    ]
    for key, options in (("any", where.any_of), ("not", where.none_of)):
        if options:
            parts.append((key, False, sorted({repr(meaning(option)) for option in options})))
    return sorted(parts)


def _spelt(field: str, entries: list[Any]) -> list[str]:
    return sorted({_spelt_range(each) if isinstance(each, Range) else _spelt_name(field, each) for each in entries})


def _spelt_range(bounds: Range) -> str:
    ends = ("" if end is None else plain(end) for end in (bounds.above, bounds.below))
    return f"{'..'.join(ends)} {'USD' if bounds.coin == 'USDT' else bounds.coin}"


def _spelt_name(field: str, name: str) -> str:
    spelt: str = SPELLING.get(field, keyword)(name)
    return spelt.replace("/", "") if field == "symbol" and not re.search(r"[*?]", name) else spelt
