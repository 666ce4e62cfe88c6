"""Two rules that give the same text for one change reach a channel once."""

from alertbot.model.alert import Alert


def without_repeats(alerts: list[Alert]) -> list[Alert]:
    """Takes a channel off each alert whose text goes there anyway. The one that is surest to be noticed stays."""
    if len(alerts) < 2:
        return alerts
    reached: dict[tuple[str, str], set[str]] = {}
    for alert in sorted(alerts, key=lambda alert: (not alert.urgent, alert.held, alert.silent, not alert.closing)):
        channels = reached.setdefault((alert.title, alert.body), set())
        alert.channels = tuple(channel for channel in alert.channels if channel not in channels)
        channels.update(alert.channels)
    return alerts
