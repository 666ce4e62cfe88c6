"""Advice on a rule that rings until it is answered."""

from collections.abc import Iterator

from alertbot.config.model import Config, RuleSettings
from alertbot.delivery.services.telegram import Telegram
from alertbot.delivery.services.waking import Pushover


def advice_on_ringing(config: Config, rule: RuleSettings) -> Iterator[tuple[str, str]]:
    """Each piece of advice, with the rule's key that it is about."""
    if not (rule.repeat or rule.escalate):
        return
    key = "repeat" if rule.repeat else "escalate"
    first = {config.queues[queue][0] for queue in config.first_recipients(rule)}
    later = set(rule.escalate.notify) if rule.escalate else set()
    if later and later <= first:
        yield "escalate", "the alert goes to these channels from the start, so this adds nobody; name another channel"
    if rule.silent:
        yield key, "this rule is silent, so its alert wakes nobody; remove 'silent'"
    if text := _how_to_answer(config, sorted(first | later)):
        yield key, text


def _how_to_answer(config: Config, reached: list[str]) -> str | None:
    def is_on(name: str, service: type) -> bool:
        return any(isinstance(each.service, service) for each in config.channels[name].transports)

    for name in reached:
        if is_on(name, Telegram) and not config.channels[name].commands:
            advice = "add 'commands: true' to it, or acknowledge with 'alertbot ack'"
            return f"channel {name} takes no commands, so this alert has no buttons there; {advice}"
    if any(each.commands for each in config.channels.values()) or any(is_on(name, Pushover) for name in reached):
        return None
    advice = "a Telegram channel with 'commands: true' has a button for it"
    return f"acknowledge this alert with 'alertbot ack' on this machine; {advice}"
