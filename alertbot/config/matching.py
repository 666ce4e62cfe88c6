"""Builds the matcher for a loaded rules file, and gives each rule its memory."""

from collections.abc import Callable

from alertbot.config.filing import Memory, file_rules
from alertbot.config.model import Config, RuleSettings
from alertbot.model.alert import Ringing
from alertbot.redaction import describe
from alertbot.rules.matcher import Matcher
from alertbot.rules.rule import Cooldown, Rule, VenueLabel
from alertbot.store.causes import Causes


def build_matcher(
    config: Config, memory: Memory, report: Callable[[str, str], None], causes: Causes | None = None
) -> Matcher:
    """Without `causes`, no alert becomes an incident."""
    rules = []
    for rule, entries in zip(config.rules, file_rules(config, memory), strict=True):
        cooldown = Cooldown(rule.cooldown, memory(entries[0].cooldown_topic)) if rule.cooldown else None
        for when, filed in zip(rule.when, entries, strict=True):
            try:
                kind = when.kind(when.settings, rule.label, config.zone, memory(filed.topic))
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
                    topic=filed.topic,
                    token=filed.token,
                    urgent_if_forced=rule.urgent is not False,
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
    return Matcher(rules, venues, config.zone, report, causes)


def _ringing(config: Config, rule: RuleSettings) -> Ringing | None:
    if rule.escalate:
        return Ringing(rule.repeat, rule.escalate.after, config.recipients(rule.escalate.notify))
    return Ringing(rule.repeat) if rule.repeat else None
