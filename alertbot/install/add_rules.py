"""Puts chosen rules into a file so that it stays right as a whole."""

from collections.abc import Iterator
from contextlib import suppress

from alertbot.config.answering import advice_on_ringing
from alertbot.config.faults import BadFile
from alertbot.config.model import RuleSettings
from alertbot.config.reach import reaches
from alertbot.install import prompts, splice
from alertbot.install.ask_rules import DIGEST, REPEATS, Wishes
from alertbot.install.folder import Folder
from alertbot.settings import keyword
from alertbot.values import parse_duration

_POSITIONS = {"positions", "margins", "stops"}


def with_rules(folder: Folder, text: str, wishes: Wishes, account: str | None) -> str:
    """With no account, the rules are for all."""
    first = len(written_rules(text))
    taken = {keyword(splice.value_at(rule, ["name"])) for rule in written_rules(text)}
    for offer in wishes.offers:
        rule = offer.rule(account)
        while keyword(rule["name"]) in taken:
            rule["name"] += " again"
        text = splice.append(text, ["rules"], rule, comment=offer.title)
    if wishes.digest:
        text = splice.append(text, ["digests"], DIGEST)
    if unanswerable := list(_unanswerable(folder, text, first)):
        prompts.say("Warnings will come once for each level, since there is no button to answer one that repeats.")
    for number in unanswerable:
        text = splice.remove(text, ["rules", number, "repeat"])
    return text


def with_warnings_ringing(folder: Folder, text: str) -> str:
    """For a file in which nothing rings: its warnings get the repeats that were left out for want of a button."""
    try:
        config = folder.config_of(text)
    except BadFile:  # `doctor` reports it.
        return text
    if any(rule.repeat or rule.escalate for rule in config.rules):
        return text
    for number, rule in enumerate(config.rules):
        if len(rule.when) == 1 and (repeat := REPEATS.get(rule.when[0].kind.name)):
            ringing = rule.model_copy(update={"repeat": parse_duration(repeat)})
            if not any(advice_on_ringing(config, ringing)):
                text = splice.put(text, ["rules", number, "repeat"], repeat)
    return text


def written_rules(text: str) -> list[object]:
    return list(splice.value_at(splice.data_of(text), ["rules"]) or ())


def _unanswerable(folder: Folder, text: str, first: int) -> Iterator[int]:
    with suppress(BadFile):  # `doctor` reports it.
        config = folder.config_of(text)
        yield from (n for n, rule in enumerate(config.rules) if n >= first and any(advice_on_ringing(config, rule)))


def with_old_rules_kept_off(folder: Folder, text: str, account: str, has_its_own: bool) -> str:
    """Rules are kept to the earlier accounts if the new one cannot feed them, or has its own in place of catch-alls."""
    config = folder.config_of(text)
    reach = next(each for each in reaches(config) if each.name == account)
    others = [name for name in config.accounts if name != account]

    def is_in_the_way(rule: RuleSettings) -> bool:
        kinds = [when.kind for when in rule.when]
        is_unfed = any(_POSITIONS.intersection(kind.needs) and not reach.serves(kind) for kind in kinds)
        return is_unfed or (has_its_own and not rule.where)

    narrowed = []
    for number, rule in enumerate(config.rules):
        names_accounts = rule.where and "account" in dict(rule.where.conditions())
        if not names_accounts and is_in_the_way(rule):
            text = splice.put(text, ["rules", number, "where", "account"], others if len(others) > 1 else others[0])
            narrowed.append(rule.label)
    if narrowed:
        prompts.say(f"These rules now say that they are for {', '.join(others)}: {', '.join(narrowed)}.")
    return text
