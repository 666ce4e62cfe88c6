"""Builds the matcher for a loaded rules file, and gives each rule its memory."""

from collections.abc import Callable, MutableMapping

from alertbot.config.model import Config, RuleSettings
from alertbot.model.alert import Ringing
from alertbot.redaction import describe
from alertbot.rules.matcher import Matcher
from alertbot.rules.rule import Cooldown, Rule, VenueLabel


def build_matcher(
    config: Config, memory: Callable[[str], MutableMapping[str, str]], report: Callable[[str, str], None]
) -> Matcher:
    _forget_removed_watchers(config, memory)
    rules = []
    for rule in config.rules:
        cooldown = Cooldown(rule.cooldown, memory(f"cooldown:{rule.label}")) if rule.cooldown else None
        for when in rule.when:
            try:
                kind = when.kind(when.settings, rule.label, config.zone, memory(_topic(when.kind.name, rule.label)))
            except Exception as error:
                report(rule.label, f"the {when.kind.name} plugin failed to start: {describe(error)}")
                continue
            urgent = kind.urgent_by_default if rule.urgent is None else rule.urgent
            rules.append(
                Rule(
                    name=rule.label,
                    kind=kind,
                    where=rule.where,
                    channels=config.first_recipients(rule),
                    urgent=urgent,
                    title=rule.title,
                    body=rule.body,
                    cooldown=cooldown,
                    silent=rule.silent,
                    summary=rule.summary,
                    ringing=_ringing(config, rule),
                )
            )
    venues = {}
    for name, (venue, settings) in config.accounts.items():
        try:
            title = venue(settings).title
        except Exception:  # It is reported when the account starts.
            title = ""
        venues[name] = VenueLabel(venue.name, title or venue.name)
    return Matcher(rules, venues, config.zone, report)


def _ringing(config: Config, rule: RuleSettings) -> Ringing | None:
    if rule.escalate:
        return Ringing(rule.repeat, rule.escalate.after, config.recipients(rule.escalate.notify))
    return Ringing(rule.repeat) if rule.repeat else None


def _topic(kind: str, rule: str) -> str:
    return f"rule:{kind}:{rule}"


def _forget_removed_watchers(config: Config, memory: Callable[[str], MutableMapping[str, str]]) -> None:
    """A rule that is put back was shown nothing in between, so it must not speak of that time."""
    kinds = [(when.kind, rule.label) for rule in config.rules for when in rule.when]
    watching = {_topic(kind.name, label) for kind, label in kinds if "time" in kind.wants}
    earlier = memory("watchers of time")
    for topic in earlier.keys() - watching:
        memory(topic).clear()
        del earlier[topic]
    earlier.update(dict.fromkeys(watching - earlier.keys(), ""))
