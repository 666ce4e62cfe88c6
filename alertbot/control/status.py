"""How the service is doing."""

import sqlite3
import time
from contextlib import suppress
from datetime import tzinfo
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import msgspec
from msgspec import Struct

from alertbot.store.causes import Danger
from alertbot.store.incidents import Incident, acknowledged_causes, open_incidents
from alertbot.store.mutes import Mute, active_mutes
from alertbot.store.outbox import Backlog, Outbox
from alertbot.text.cells import ago

STALE_AFTER = 30


class PriceStatus(Struct, frozen=True):
    """Of the mark prices of one market, or of the whole account."""

    streaming: bool
    last_price: float | None = None
    trouble: str | None = None


class AccountStatus(Struct, frozen=True):
    venue: str
    #: live, connecting, refused, down or stopped.
    state: str
    seen_through: float | None = None
    last_frame: float | None = None
    last_catch_up: float | None = None
    open_orders: int = 0
    unreadable_frames: int = 0
    error: str | None = None
    #: By market. Empty while no rule wants prices or no position is open.
    prices: dict[str, PriceStatus] = {}


class ChannelStatus(Struct, frozen=True):
    #: ok, failing, parked or removed.
    state: str = "removed"
    last_sent: float | None = None
    last_error: str | None = None
    last_error_at: float | None = None
    queued: int = 0
    held: int = 0
    oldest: float | None = None
    set_aside: int = 0


class Standing(Struct, frozen=True):
    """A warning that waits for no answer, though its danger has not passed."""

    account: str | None
    rule: str
    title: str
    #: None if its rule asks for no answer.
    acknowledged_by: str | None = None

    @property
    def state(self) -> str:
        return "Acknowledged, and still stands" if self.acknowledged_by else "Still stands"


class Status(Struct, frozen=True):
    """These names, and those of its parts, are the keys of `alertbot status --json`."""

    running: bool
    healthy: bool
    pid: int | None
    state_dir: str
    problems: list[str]
    accounts: dict[str, AccountStatus]
    channels: dict[str, ChannelStatus]
    mutes: list[Mute]
    #: The alerts that wait for an answer. They are about the account, so `healthy` does not count them.
    incidents: list[Incident]
    #: Nor does it count these.
    standing: list[Standing]


class SelfReport(Struct, frozen=True):
    """What the service last said of itself."""

    time: float = 0
    pid: int | None = None
    timezone: str | None = None
    problems: list[str] = []
    rules: list[str] = []
    accounts: dict[str, dict[str, Any]] = {}
    channels: dict[str, dict[str, Any]] = {}
    dangers: list[Danger] = []
    answered_knock: int = 0
    running: bool = False

    @property
    def watching(self) -> bool:
        return self.running and time.time() - self.time <= STALE_AFTER

    @property
    def zone(self) -> tzinfo:
        # A zone that the machine has only as a file has no name to be found by.
        with suppress(KeyError, ValueError):
            return ZoneInfo(self.timezone or "")
        from alertbot.config.model import machine_zone  # It brings in Apprise, which would slow every command.

        return machine_zone()


def status_of(db: sqlite3.Connection, folder: Path, report: SelfReport) -> Status:
    outbox = Outbox(db)
    backlogs, set_aside = outbox.backlogs(), outbox.set_aside_counts()
    problems, accounts = report.problems, report.accounts
    if not report.running:
        problems = ["the service is not running; start it with 'alertbot run' or systemctl"]
        accounts = {name: account | {"state": "stopped", "prices": {}} for name, account in accounts.items()}
    elif not report.watching:
        problems = ["the service has not reported lately: it is starting or stuck, or the disk is full; see its log"]
    if report.channels:
        problems = [*problems, *map(_stranded, sorted(backlogs.keys() - report.channels.keys()))]
    channels = {}
    for name in [*backlogs, *report.channels]:
        queue = backlogs.get(name, Backlog())._asdict() | {"set_aside": set_aside.get(name, 0)}
        channels[name] = msgspec.convert(report.channels.get(name, {}) | queue, ChannelStatus)
    return Status(
        running=report.running,
        healthy=not problems,
        pid=report.pid if report.running else None,
        state_dir=str(folder),
        problems=problems,
        accounts=msgspec.convert(accounts, dict[str, AccountStatus]),
        channels=channels,
        mutes=active_mutes(db, time.time()),
        incidents=open_incidents(db, time.time()),
        standing=_standing(db, report.dangers if report.running else []),
    )


def _standing(db: sqlite3.Connection, dangers: list[Danger]) -> list[Standing]:
    """The database knows what was answered, even before the first reading. The service has the newest figures."""
    fresh = {each.cause: each for each in dangers}
    found = []
    for answered in acknowledged_causes(db):
        newest = fresh.get(answered.cause, answered)
        found.append(Standing(newest.account, newest.rule, newest.title, answered.by))
    return found + [Standing(each.account, each.rule, each.title) for each in dangers if not each.has_incident]


def price_notes(status: Status) -> list[str]:
    notes = []
    for name, account in status.accounts.items():
        for market, prices in account.prices.items():
            state = "stream" if prices.streaming else "do not stream, and are polled meanwhile"
            last = f"last price {ago(prices.last_price)}" if prices.last_price else "no price yet"
            trouble = f"; {prices.trouble}" if prices.trouble and not prices.streaming else ""
            notes.append(f"Mark prices of {f'{name} {market}'.strip()} {state}: {last}{trouble}")
    return notes


def _stranded(queue: str) -> str:
    return f"alerts wait for {queue}, which was removed; put it back, or name another channel {queue}"
