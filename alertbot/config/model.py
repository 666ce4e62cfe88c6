"""The sections of a rules file. Validators find the plugins and the file's own names in their context."""

import logging
import re
from collections import Counter
from collections.abc import Callable
from datetime import UTC, tzinfo
from functools import cached_property, partial
from typing import Annotated, Any, ClassVar, NamedTuple, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import (
    AfterValidator,
    Field,
    ModelWrapValidatorHandler,
    PlainValidator,
    SecretStr,
    ValidationError,
    ValidationInfo,
    WithJsonSchema,
    WrapValidator,
    field_validator,
    model_validator,
)

from alertbot.config.channels import ChannelSettings
from alertbot.config.examples import Example, example_about
from alertbot.config.http import HttpSettings
from alertbot.config.strays import read_rule
from alertbot.config.when import When, plugin_block, read_when, registry_of
from alertbot.delivery.naming import queue_names
from alertbot.model.amounts import printable
from alertbot.model.locales import Locale
from alertbot.redaction import hide_url
from alertbot.rules.hints import DIGEST, WRONG_RULE_KEYS
from alertbot.rules.schedule import Schedule
from alertbot.rules.where import Where, where_about
from alertbot.settings import Settings, fault_at, keyword, named, unknown
from alertbot.store.pruning import KEEP_TRADES
from alertbot.values import Duration, Many, OneOrList, Text, text_of
from alertbot.venues.venue import AccountSettings, Venue

log = logging.getLogger("alertbot")
_STRING = WithJsonSchema({"type": "string"})
_FILLED_IN_LATER = WithJsonSchema({})


def _from_text(parse: Callable[[str], Any]) -> PlainValidator:
    return PlainValidator(lambda value: parse(text_of(value)))


class Account(NamedTuple):
    venue: type[Venue]
    settings: AccountSettings


def _account(data: Any, info: ValidationInfo) -> Account:
    name = next((value for key, value in data.items() if keyword(key) == "venue"), 0) if isinstance(data, dict) else 0
    if not name:
        raise ValueError("an account needs 'venue:', such as 'venue: bybit', and that venue's keys")
    try:
        venue = registry_of(info).venue(text_of(name))
    except ValueError as error:
        raise ValidationError.from_exception_data("account", [fault_at(("venue",), str(error))]) from None
    return Account(venue, plugin_block(venue.Settings, data, info))


def _where(data: Any, _: object, info: ValidationInfo) -> Where:
    # If the rule's kinds could not be read, any subject may have been meant.
    kinds = info.data.get("when")
    subjects = [each for when in kinds for each in when.subjects] if kinds else registry_of(info).subjects.values()
    return where_about(frozenset(subjects)).model_validate(data, context=info.context)


def _example(data: Any, _: object, info: ValidationInfo) -> Example:
    return example_about(registry_of(info).wanted_subjects).model_validate(data, context=info.context)


def _template(source: Any, info: ValidationInfo) -> Any:
    # Jinja is imported only for a file that has templates.
    from alertbot.text.templates import Template

    return Template(text_of(source), registry_of(info).subjects.values())


def _zone(name: str) -> tzinfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        zones = sorted(available_timezones())
    for zone in zones:
        if keyword(zone) == keyword(name):
            return ZoneInfo(zone)
    if len(name) <= 3 or re.search(r"[+-]\d", name):
        # The nearest name would mislead: Etc/GMT+3 is three hours west of Greenwich.
        raise ValueError("name a city in place of an offset or abbreviation, as in Europe/Istanbul")
    if city := next((zone for zone in zones if keyword(zone).endswith(f"/{keyword(name)}")), None):
        raise ValueError(f"a zone needs its region; did you mean '{city}'?")
    raise ValueError(unknown("time zone", name, ["UTC", "Europe/London", "America/Sao_Paulo", *zones], listed=3))


def _hidden_url(url: str) -> SecretStr:
    hide_url(url)
    return SecretStr(url)


def _web_address(url: SecretStr) -> SecretStr:
    if not url.get_secret_value().startswith(("https://", "http://")):
        raise ValueError("expected an address that starts with https://")
    return url


def _label(name: str) -> str:
    if printable(name) != name or len(name) > 100:
        raise ValueError("a name is one line of at most 100 characters")
    return name


ChannelName = Annotated[Text, AfterValidator(partial(named, "channel"))]
Label = Annotated[Text, AfterValidator(_label)]
Url = Annotated[SecretStr, _from_text(_hidden_url), _STRING]


class EscalationSettings(Settings):
    """Who else is told when nobody has answered."""

    after: Duration
    notify: Many[ChannelName]

    @classmethod
    def _from_shorthand(cls, data: Any) -> Any:
        if isinstance(data, str | list) or (isinstance(data, dict) and len(data) < len(cls.model_fields)):
            raise ValueError("say when and to which channel, as in escalate: {after: 10m, notify: pager}")
        return data


class RuleSettings(Settings):
    name: Label | None = None
    when: Many[Annotated[When, PlainValidator(read_when), _FILLED_IN_LATER]]
    where: Annotated[Where, WrapValidator(_where)] | None = None
    notify: Many[ChannelName] | None = None
    urgent: bool | None = None
    silent: bool = False
    cooldown: Duration | None = None
    summary: bool = False
    repeat: Duration | None = None
    escalate: EscalationSettings | None = None
    title: Annotated[Any, PlainValidator(_template), _STRING] = None
    body: Annotated[Any, PlainValidator(_template), _STRING] = None

    _elsewhere: ClassVar[dict[str, str]] = WRONG_RULE_KEYS | {
        field.alias or name: f"put it under 'where:', as in where: {{{field.alias or name}: ...}}"
        for name, field in Where.model_fields.items()
    }
    _is_named: bool = True

    @model_validator(mode="wrap")
    @classmethod
    def _has_its_kind_whole(cls, data: Any, validate: ModelWrapValidatorHandler[Self], info: ValidationInfo) -> Self:
        return read_rule(data, validate, registry_of(info))

    @field_validator("summary", mode="before")
    @classmethod
    def _is_no_schedule(cls, value: Any) -> Any:
        if isinstance(value, dict) or re.search(r"daily|weekly|hourly|day|\d:\d", str(value)):
            raise ValueError(f"expected true or false; {DIGEST}")
        return value

    @property
    def is_named(self) -> bool:
        """False if its name only says its place among the unnamed rules."""
        return self._is_named

    @field_validator("when")
    @classmethod
    def _each_kind_once(cls, kinds: list[When]) -> list[When]:
        if len({when.kind for when in kinds}) < len(kinds):
            raise ValueError("a kind stands here twice; give the second one a rule of its own")
        return kinds

    @property
    def label(self) -> str:
        return self.name or self.when[0].kind.name


def rule_names(given: list[tuple[str, bool]]) -> list[str]:
    """Takes each rule's name, or its first kind, and whether it was named. Unnamed ones go `fill`, `fill 2`, ..."""
    taken = {keyword(label) for label, is_named in given if is_named}
    counts: Counter[str] = Counter()
    names = []
    for label, is_named in given:
        name = label
        while not is_named and keyword(name) in taken:
            counts[label] += 1
            name = f"{label} {counts[label] + 1}"
        taken.add(keyword(name))
        names.append(name)
    return names


class DigestSettings(Settings):
    name: Label = "digest"
    schedule: Annotated[Schedule, _from_text(Schedule.parse), _STRING]
    notify: Many[ChannelName] | None = None
    account: Many[Annotated[Text, AfterValidator(partial(named, "account"))]] | None = None


class HealthSettings(Settings):
    notify: Many[ChannelName] | None = None
    unreachable_after: Duration = 120.0
    urgent: bool = True
    ping_url: Annotated[Url, AfterValidator(_web_address)] | None = None
    ping_every: Duration = 60.0


class Config(Settings):
    """An alertbot rules file."""

    timezone: Annotated[tzinfo, _from_text(_zone), _STRING] | None = None
    locale: Annotated[Any, _from_text(Locale), _STRING] = None
    accounts: dict[Label, Annotated[Account, PlainValidator(_account), _FILLED_IN_LATER]]
    channels: dict[Label, ChannelSettings]
    rules: OneOrList[RuleSettings] = []
    digests: OneOrList[DigestSettings] = []
    health: HealthSettings = Field(default_factory=HealthSettings)
    http: HttpSettings | None = None
    keep_trades: Duration = KEEP_TRADES
    examples: OneOrList[Annotated[Example, WrapValidator(_example)]] = []
    _elsewhere: ClassVar[dict[str, str]] = {
        "quiet_hours": "put it under a channel, beside 'url:'",
        **dict.fromkeys(("summary", "summaries", "report", "reports"), DIGEST),
    }

    @field_validator("accounts", "channels")
    @classmethod
    def _has_entries(cls, entries: dict[str, Any]) -> dict[str, Any]:
        if not entries:
            raise ValueError("at least one is needed; add it")
        return entries

    @field_validator("rules")
    @classmethod
    def _all_named(cls, rules: list[RuleSettings]) -> list[RuleSettings]:
        names = rule_names([(rule.label, bool(rule.name)) for rule in rules])
        labelled = [rule.model_copy(update={"name": name}) for rule, name in zip(rules, names, strict=True)]
        for rule, written in zip(labelled, rules, strict=True):
            rule._is_named = bool(written.name)
        return labelled

    @model_validator(mode="after")
    def _does_something(self) -> Self:
        if not self.rules and not self.digests:
            raise ValueError("there are no rules, so nothing would be sent; add 'rules: [{when: fill}]'")
        return self

    @cached_property
    def zone(self) -> tzinfo:
        return self.timezone or machine_zone()

    @cached_property
    def queues(self) -> dict[str, tuple[str, int]]:
        """Each recipient's queue, with its channel and its place there. The service puts in the names it has kept."""
        queues: dict[str, tuple[str, int]] = {}
        for channel, settings in self.channels.items():
            free = (name for name in queue_names(channel) if name == channel or name not in self.channels)
            queues |= {next(free): (channel, place) for place in range(len(settings.transports) or 1)}
        return queues

    def recipients(self, notify: list[str] | None) -> tuple[str, ...]:
        return tuple(queue for queue, (channel, _) in self.queues.items() if not notify or channel in notify)

    def first_recipients(self, rule: RuleSettings) -> tuple[str, ...]:
        """Without `notify`, a rule begins on every channel but those that it escalates to."""
        if rule.notify or not rule.escalate:
            return self.recipients(rule.notify)
        return self.recipients([name for name in self.channels if name not in rule.escalate.notify])


def machine_zone() -> tzinfo:
    import tzlocal

    try:
        return tzlocal.get_localzone()
    except (KeyError, ValueError, OSError):
        log.warning("the machine's time zone is not known, so UTC is used; set 'timezone' in the rules file")
        return UTC
