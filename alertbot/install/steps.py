"""The steps of the guided start. Each asks its questions, and then saves what was answered."""

import itertools
import re
from collections.abc import Collection, Mapping
from typing import Any

import click

from alertbot.config.load import load
from alertbot.install import prompts, splice
from alertbot.install.add_rules import with_old_rules_kept_off, with_rules, with_warnings_ringing, written_rules
from alertbot.install.ask_account import ask_account, ask_key
from alertbot.install.ask_channel import ask_channel
from alertbot.install.ask_rules import Wishes, ask_rules, unreported_by
from alertbot.install.ask_times import ask_quiet_hours, ask_zone
from alertbot.install.block import Block
from alertbot.install.folder import Folder
from alertbot.registry import Registry
from alertbot.settings import keyword

_ACCOUNT, _CHANNEL = "main", "phone"


class Steps:
    """`addresses` are keys for a new account that are not asked for."""

    def __init__(self, folder: Folder, registry: Registry, addresses: Mapping[str, str], api_url: str | None) -> None:
        self._folder = folder
        self._registry = registry
        self._addresses = addresses
        self._api_url = api_url
        #: The account that this run has entered, and the names of the rules that it got.
        self.entered: str | None = None
        self._its_rules: list[str] = []

    @property
    def is_finished(self) -> bool:
        has = self._folder.written
        return bool(has("accounts") and has("channels") and (has("rules") or has("digests")))

    def finish(self) -> None:
        """Asks for whatever a working file still lacks."""
        folder = self._folder
        if not folder.written("accounts"):
            account = ask_account(self._registry, self._addresses, folder.taken_variables())
            folder.save(splice.put(folder.text(), ["accounts", _ACCOUNT], account.keys), account.variables)
            self.entered = _ACCOUNT
        if not folder.written("channels"):
            channel = ask_channel(self._api_url, folder.taken_variables())
            folder.save(splice.put(folder.text(), ["channels", _CHANNEL], channel.keys), channel.variables)
        if self.is_finished:
            return
        if not folder.written("timezone"):
            zone = ask_zone()
            folder.save(splice.put(folder.text(), ["timezone"], zone))
        first = next(iter(folder.written("channels")))
        if not folder.written("channels", first, "quiet_hours") and (hours := ask_quiet_hours()):
            folder.save(_with_channel_keys(folder.text(), first, {"quiet_hours": hours}))
        self._first_rules()

    def _first_rules(self) -> None:
        accounts = self._folder.resolved("accounts")
        wishes: dict[str, Wishes] = {}
        for name, account in accounts.items():
            if len(accounts) > 1:
                prompts.say(f"The account {name}")
            wishes[name] = self._ask_rules(account, has_digest=any(each.digest for each in wishes.values()))
        text = self._folder.text()
        for name, each in wishes.items():
            text = self._with_rules(text, each, name if len(accounts) > 1 else None)
        self._folder.save(text)

    def _with_rules(self, text: str, wishes: Wishes, account: str | None) -> str:
        edited = with_rules(self._folder, text, wishes, account)
        self._its_rules = _rule_names(edited)[len(_rule_names(text)) :]
        return edited

    def _ask_rules(self, account: Mapping[str, Any], has_rules: bool = False, has_digest: bool = False) -> Wishes:
        has_digest = has_digest or bool(self._folder.written("digests"))
        return ask_rules(self._registry, unreported_by(self._registry, account), has_rules, has_digest)

    def add_account(self) -> None:
        folder = self._folder
        # The rules that are there must be understood, so their faults come before any question.
        config = load(folder.rules_file, self._registry, need_secrets=False).config
        account = self._ask_other_account()
        name = _ask_name("account", account.keys["venue"], folder.written("accounts"))
        wishes = self._ask_rules(account.resolved(), has_rules=any(not rule.where for rule in config.rules))
        text = splice.put(folder.text(), ["accounts", name], account.keys)
        text = with_old_rules_kept_off(folder, text, name, has_its_own=bool(wishes.offers))
        folder.save(self._with_rules(text, wishes, name), account.variables)
        self.entered = name

    def enter_account_again(self) -> None:
        """For the one that this run has entered, whose venue may have been the slip."""
        folder, name = self._folder, self.entered
        assert name
        unreported = unreported_by(self._registry, folder.resolved("accounts", name))
        taken = folder.taken_variables(replacing=folder.written("accounts", name))
        account = ask_account(self._registry, self._addresses, taken)
        if unreported_by(self._registry, account.resolved()) == unreported:
            folder.save(splice.put(folder.text(), ["accounts", name], account.keys), account.variables)
            return
        wishes = self._ask_rules(account.resolved())
        text = splice.put(folder.text(), ["accounts", name], account.keys)
        if has_others := len(folder.written("accounts")) > 1:
            text = with_old_rules_kept_off(folder, text, name, has_its_own=bool(wishes.offers))
        for rule in set(self._its_rules) & set(_rule_names(text)):
            text = splice.remove(text, ["rules", _rule_names(text).index(rule)])
        folder.save(self._with_rules(text, wishes, name if has_others else None), account.variables)

    def _ask_other_account(self) -> Block:
        while True:
            account = ask_account(self._registry, self._addresses, self._folder.taken_variables())
            same = [name for name, keys in self._folder.resolved("accounts").items() if keys == account.resolved()]
            if not same:
                return account
            prompts.complain(
                f"This is the account {same[0]}, which is watched already. Enter another, or press Ctrl-C."
            )

    def add_channel(self) -> None:
        folder = self._folder
        channel = ask_channel(self._api_url, folder.taken_variables())
        name = _ask_name("channel", "alerts", folder.written("channels"))
        if hours := ask_quiet_hours():
            channel.keys["quiet_hours"] = hours
        folder.save(splice.put(folder.text(), ["channels", name], channel.keys), channel.variables)
        prompts.say("Every rule without 'notify' now goes to this channel too.")
        if channel.keys.get("commands"):
            self._offer_ringing()

    def _offer_ringing(self) -> None:
        text = self._folder.text()
        ringing = with_warnings_ringing(self._folder, text)
        if ringing != text and prompts.yes("Repeat warnings of danger until you answer?", default=True):
            self._folder.save(ringing)

    def mend_key(self) -> None:
        folder, place = self._folder, ("accounts", self._which("account"))
        written = folder.written(*place)
        try:
            self._registry.venue(str(folder.resolved(*place, "venue") or ""))
        except ValueError:
            raise click.ClickException(f"first mend the venue of account {place[1]} in {folder.rules_file}") from None
        key = ask_key(self._registry, written, folder.resolved(*place), folder.taken_variables(replacing=written))
        text = folder.text()
        for name, value in key.keys.items():
            if splice.value_at(written, [name]) != value:
                text = splice.put(text, [*place, name], value)
        folder.save(text, key.variables)

    def mend_channel(self) -> None:
        """Its quiet hours and the like stay."""
        folder, name = self._folder, self._which("channel")
        api_url = self._api_url or folder.resolved("channels", name, "api_url")
        channel = ask_channel(api_url, folder.taken_variables(replacing=folder.written("channels", name)))
        text = _with_channel_keys(folder.text(), name, channel.keys)
        unfitting = {"api_url", "commands"} - channel.keys.keys()
        for key in (*unfitting, "users") if "commands" in unfitting else unfitting:
            text = splice.remove(text, ["channels", name, key])
        folder.save(text, channel.variables)
        if channel.keys.get("commands"):
            self._offer_ringing()

    def _which(self, what: str) -> str:
        names: list[str] = list(self._folder.written(f"{what}s"))
        return prompts.one_of(f"Which {what}?", {name: name for name in names}) if len(names) > 1 else names[0]


def _rule_names(text: str) -> list[str]:
    return [splice.value_at(rule, ["name"]) for rule in written_rules(text)]


def _with_channel_keys(text: str, name: str, keys: Mapping[str, Any]) -> str:
    written = splice.value_at(splice.data_of(text), ["channels", name])
    if not isinstance(written, dict):
        return splice.put(text, ["channels", name], {"url": written, **keys})
    for key, value in keys.items():
        if splice.value_at(written, [key]) != value:
            text = splice.put(text, ["channels", name, key], value)
    return text


def _ask_name(what: str, suggestion: str, names: Collection[str]) -> str:
    taken = set(map(keyword, names))
    suggestions = itertools.chain([suggestion], (f"{suggestion}{number}" for number in itertools.count(2)))
    usual = next(name for name in suggestions if keyword(name) not in taken)

    def fault(answer: str) -> str | None:
        if keyword(answer) in taken:
            return f"Another {what} has this name."
        return None if re.fullmatch(r"\w[\w .-]{0,39}", answer) else "Use up to 40 letters, digits, spaces and dashes."

    return prompts.text(f"A name for this {what} (Enter for {usual})", optional=True, check=fault) or usual
