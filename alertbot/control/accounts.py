"""The accounts that an answer is about, and how far each has been seen."""

import sqlite3
import time
from collections.abc import Iterable, Iterator
from datetime import tzinfo

from alertbot.model.identity import StoredAccount
from alertbot.settings import keyword, unknown
from alertbot.store.accounts import read_accounts
from alertbot.text.wording import clock

MINUTE = "%d %b %H:%M"


class BadRequest(ValueError):
    """The request cannot be met. The message tells the user why."""


def spelling(what: str, name: str, known: Iterable[str]) -> str:
    """The rules file's own spelling of an account's or a rule's name."""
    known = list(known)
    for each in known:
        if keyword(each) == keyword(name):
            return each
    raise BadRequest(unknown(what, name, known))


def chosen_accounts(db: sqlite3.Connection, names: Iterable[str], only: str | None) -> dict[str, StoredAccount | None]:
    """By name, with None for one that has never run. Without `names`, all that the store knows."""
    stored = read_accounts(db).values()
    names = list(names) or [account.name for account in stored if account.name]
    if only is not None:
        names = [spelling("account", only, names)]
    return {name: next((account for account in stored if account.is_named(name)), None) for name in names}


def unseen(account: StoredAccount | None, moment: float, watching: bool, zone: tzinfo) -> Iterator[str]:
    """What has not been seen up to `moment`. `watching` is whether the service is at work just now."""
    if account is None or not account.sight.links:
        yield "not seen yet"
        return
    for market, link in account.sight.links.items():
        keeps_up = watching and link.current and not (link.deaf or link.idle_left)
        if not (keeps_up or link.has_seen(moment)):
            since = f"since {clock(link.seen_through, zone, MINUTE)}" if link.seen_through else "yet"
            yield f"{market} not seen {since}".lstrip()
        for hole in link.holes.values():
            # What is missing from later on casts no doubt on a period that was over by then.
            if min(hole.noticed, hole.holds_cursor_at or hole.noticed) <= moment or moment >= time.time():
                yield f"not known: {hole.what}"
