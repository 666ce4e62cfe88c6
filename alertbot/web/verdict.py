"""The words and colours with which the page judges each account, and all of them."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

from alertbot.control.positions import Holdings
from alertbot.control.status import AccountStatus, Status


class Verdict(NamedTuple):
    """A few words, and their colour."""

    text: str
    tone: Literal["good", "warn", "bad"]


def of_account(account: AccountStatus, doubts: Sequence[str], readings: Sequence[Holdings]) -> Verdict:
    if account.state != "live":
        return Verdict(account.state, "warn" if account.state == "connecting" else "bad")
    if account.error or doubts:
        return Verdict("not all seen", "warn")
    if any(each.served and (each.trouble or each.stale) for each in readings):
        return Verdict("positions not read", "warn")
    return Verdict("live", "good")


def of_all(status: Status, accounts: Mapping[str, Verdict]) -> Verdict:
    """Never better than the worst account's."""
    tones = {each.tone for each in accounts.values()}
    if not status.healthy or status.incidents or "bad" in tones:
        return Verdict("Needs attention", "bad")
    if tones != {"good"}:
        return Verdict("Not all seen", "warn")
    return Verdict("A warning stands", "warn") if status.standing else Verdict("Watching", "good")
