"""Real notices, with nothing behind them but a list."""

from datetime import UTC
from types import SimpleNamespace

from alertbot.health.account import AccountHealth
from alertbot.health.notices import Notices


def notices_into(alerts, wall, told=None, patience=60):
    journal = SimpleNamespace(notes=lambda topic: {} if told is None else told)
    notices = Notices(SimpleNamespace(journal=journal, send=alerts.extend), wall)
    notices.config = SimpleNamespace(
        health=SimpleNamespace(notify=None, urgent=True, unreachable_after=patience),
        recipients=lambda names: ["a", "b"],
        queues={"a": None, "b": None},
        accounts={"main": None},
    )
    return notices


class Watch:
    """The health of a link from `tests.accounts.rig`, checked every second with a minute's patience."""

    def __init__(self, link, told=None, name="main"):
        self.link, self.alerts = link, []
        context = link.context
        running = SimpleNamespace(
            name=name,
            intake=link.account,
            sight=link.account.sight,
            identifier=link.identifier,
            supervisors=dict.fromkeys(link.account.sight.links, link.supervisor),
            now=link.venue.now,
            **{each: getattr(context, each) for each in ("clocks", "traffic", "polls", "follow_outages")},
        )
        self._health = AccountHealth(running, notices_into(self.alerts, context.clocks.wall, told))

    def run(self, seconds):
        """Returns the titles of the notices that came meanwhile."""
        before = len(self.alerts)
        for _ in range(seconds):
            self.link.run(1)
            self._health.check(59.9, UTC)
        return [alert.title for alert in self.alerts[before:]]

    @property
    def problems(self):
        return list(self._health.problems())
