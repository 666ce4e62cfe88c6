"""Sends each digest once for each period, whatever restarts and clock changes come between."""

import time
from collections.abc import Mapping
from typing import Any

from alertbot.config.model import Config, DigestSettings
from alertbot.orders.alert import Alert
from alertbot.pipeline.commits import Pipeline
from alertbot.rules.digest import count, summarise
from alertbot.rules.wording import clock

# After a longer stop, the oldest periods are sent as one.
MOST_MISSED_PERIODS = 7
# After a start, digests wait this long for the catch-up to bring their fills.
WAIT_FOR_CATCH_UP = 60.0


class Digests:
    def __init__(self, pipeline: Pipeline, running: Mapping[str, Any]) -> None:
        self._pipeline, self._journal, self._running = pipeline, pipeline.journal, running
        # For each digest: where its period starts, and the last ledger entry that had been written by then.
        self._marks = pipeline.journal.notes("digests")
        self._schedules = pipeline.journal.notes("digest schedules")
        self._started = time.time()

    def configure(self, config: Config) -> None:
        self._config = config
        self._pipeline.keeps_ledger = bool(config.digests)
        for name in self._marks.keys() - {digest.name for digest in config.digests}:
            del self._marks[name]
        for digest in config.digests:
            self._marks.setdefault(digest.name, f"{time.time()} {self._journal.last_entry()}")
            schedule = f"{digest.schedule.cron} {config.zone}"
            # A new schedule owes nothing for the times before it was set.
            if (known := self._schedules.get(digest.name, "")).partition("|")[0] != schedule:
                self._schedules[digest.name] = f"{schedule}|{time.time() if known else 0}"

    def send_due(self, now: float) -> None:
        caught_up = all(running.link.last_catch_up for running in self._running.values())
        if not caught_up and now - self._started < WAIT_FOR_CATCH_UP:
            return
        for digest in self._config.digests:
            start, seen_through = map(float, self._marks[digest.name].split())
            ends = [max(start, float(self._schedules[digest.name].partition("|")[2]))]
            while (due := digest.schedule.next_after(ends[-1], self._config.zone)) <= now:
                ends.append(due)
            if len(ends) == 1:
                continue
            self._pipeline.commit()
            if self._pipeline.store_error:
                return
            last_entry = self._journal.last_entry()
            for end in ends[1:][-MOST_MISSED_PERIODS:]:
                alert = self._alert(digest, start, end, int(seen_through), now)
                self._marks[digest.name] = f"{end} {last_entry}"
                self._pipeline.send([alert])
                start, seen_through = end, last_entry

    def _alert(self, digest: DigestSettings, start: float, end: float, seen_through: int, now: float) -> Alert:
        zone, layout = self._config.zone, "%d %b %H:%M"
        fills, lines = 0, [f"{clock(start, zone, layout)} to {clock(end, zone, f'{layout} %Z')}"]
        for name in digest.account or self._config.accounts:
            running = self._running.get(name)
            outages = self._journal.outages_between(name, start, end)
            blind_since = running.health.blind_since if running else start
            if blind_since and blind_since < end:
                outages.append((max(blind_since, start), end))
            entries = self._journal.ledger(name, start, end, seen_through)
            traded, text = summarise(entries, running.intake.tracker.open_orders() if running else [], outages, zone)
            fills += traded
            lines += ["", f"Account {name}", *text]
        return Alert(
            rule=digest.name,
            kind="digest",
            title=f"{digest.name[:1].upper()}{digest.name[1:]}: {count(fills, 'fill')}",
            body="\n".join(lines),
            line=None,
            channels=self._config.recipients(digest.notify),
            created=now,
        )
