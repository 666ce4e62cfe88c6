"""Finds what is wrong with a file as a whole, though each rule and account in it is right."""

from collections.abc import Iterator
from itertools import combinations
from typing import Any

from alertbot.config.filing import meaning
from alertbot.config.model import Config, RuleSettings
from alertbot.config.one_line import on_one_line
from alertbot.config.reach import Place, Reach, accounts_of
from alertbot.config.tree import Node
from alertbot.rules.kind import ORDER_EVENTS
from alertbot.settings import keyword, quoted

_KEYS = ("api_key", "address")
# Two accounts with one key are two all the same if they differ in any of these.
_TELL_APART = ("venue", "exchange", "environment", "site", "account_id", "rest_url", "ws_url", "options")


def uncovered_accounts(config: Config, accounts: list[Reach]) -> Iterator[tuple[Place, str]]:
    covered = {name for digest in config.digests for name in digest.account or ()}
    for rule in config.rules:
        admitted = accounts_of(rule, accounts)
        covered.update(each.name for each in admitted if any(each.serves(when.kind) for when in rule.when))
    for name in config.accounts if config.rules else ():
        if name not in covered:
            example = f"{{when: fill, where: {{account: {on_one_line(name)}}}}}"
            yield ("accounts", name), f"no rule covers account {name}, so it is silent; add one such as {example}"


def shared_keys(blocks: dict[str, Any], accounts: list[Reach]) -> Iterator[tuple[Place, str]]:
    """`blocks` are the accounts as written, so that a variable which is not set still counts by its name."""
    written = [{keyword(key): value for key, value in block.items()} for block in blocks.values()]
    for (first, ours), (second, theirs) in combinations(zip(accounts, written, strict=True), 2):
        key = next((key for key in _KEYS if ours.get(key)), None)
        is_same = key and all(ours.get(each) == theirs.get(each) for each in (key, *_TELL_APART))
        if is_same and _overlap(first.markets, second.markets) and _overlap(first.symbols, second.symbols):
            text = f"accounts {first.name} and {second.name} have the same {key}, so one account is watched twice; "
            yield ("accounts", second.name), text + "give each its own, under a name of its own in .env"


def _overlap(ours: frozenset[str] | None, theirs: frozenset[str] | None) -> bool:
    return ours is None or theirs is None or bool(ours & theirs)


def drowned_rules(config: Config, root: Node, accounts: list[Reach]) -> Iterator[tuple[Place, str]]:
    """Every rule that matches speaks, so a quieter one does not hush a wider one."""
    loud = [rule for rule in config.rules if not _quietens(rule)]
    for number, rule in enumerate(config.rules):
        if not (_quietens(rule) or _only_narrows_the_channels(rule)):
            continue
        for wider in loud:
            if wider is not rule and _drowns(config, wider, rule, accounts):
                text = f"rule {quoted(wider.label)} tells of the same at once, so this one quietens nothing; "
                if meaning(rule.where) == meaning(wider.where):
                    yield ("rules", number), text + "remove one of the two"
                else:
                    exception = f"not: {on_one_line(root.find(('rules', number, 'where'), at_value=True))}"
                    addition = f"to its 'where:' {exception}" if wider.where else f"to it where: {{{exception}}}"
                    yield ("rules", number), f"{text}add {addition}"
                break


def _quietens(rule: RuleSettings) -> bool:
    return bool(rule.cooldown or rule.silent or rule.summary)


def _only_narrows_the_channels(rule: RuleSettings) -> bool:
    says_more = rule.urgent or rule.repeat or rule.escalate or rule.title or rule.body
    is_about_orders = all(when.kind.wants <= ORDER_EVENTS for when in rule.when)
    return bool(rule.notify and rule.where and is_about_orders and not says_more)


def _drowns(config: Config, wider: RuleSettings, rule: RuleSettings, accounts: list[Reach]) -> bool:
    if not any(when in wider.when for when in rule.when):
        return False
    ours, theirs = set(config.first_recipients(rule)), set(config.first_recipients(wider))
    if not (ours & theirs if _quietens(rule) else ours < theirs):
        return False
    asked, widely_asked = ([part for part in meaning(each.where) if part[0] != "account"] for each in (rule, wider))
    if any(part not in asked for part in widely_asked):
        return False
    our_accounts, their_accounts = (set(accounts_of(each, accounts)) for each in (rule, wider))
    return bool(our_accounts & their_accounts) and (our_accounts <= their_accounts or asked != widely_asked)
