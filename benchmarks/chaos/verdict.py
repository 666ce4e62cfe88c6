"""Compares what each recipient got with what it was owed. Only a repeat can be excused."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from alertbot.testing.receiver import Message
from benchmarks.chaos import digests
from benchmarks.chaos.world import World, goes_to_phone, without_renames


@dataclass
class Verdict:
    #: What was done and compared, and the repeats that the guarantee allows.
    figures: Counter[str] = field(default_factory=Counter)
    faults: Counter[str] = field(default_factory=Counter)
    lost: list[str] = field(default_factory=list)
    wrong: list[str] = field(default_factory=list)
    repeated: list[str] = field(default_factory=list)

    @property
    def failed(self) -> bool:
        return bool(self.lost or self.wrong or self.repeated)

    def add(self, other: "Verdict") -> None:
        self.figures.update(other.figures)
        self.faults.update(other.faults)
        self.lost += other.lost
        self.wrong += other.wrong
        self.repeated += other.repeated

    def __str__(self) -> str:
        lines = [f"Faults: {self.faults.total()} ({', '.join(f'{n} {name}' for name, n in self.faults.items())})"]
        lines += [f"{label}: {number}" for label, number in self.figures.items()]
        for label, found in (("Lost", self.lost), ("Wrong", self.wrong), ("Repeated otherwise", self.repeated)):
            lines += [f"{label}: {len(found)}", *(f"  {each}" for each in found[:10])]
        return "\n".join(lines)


def heard_by_all(world: World) -> set[str]:
    return set.intersection(*(set(_alerts(inbox.sent_to(chat))) for inbox, chat in world.recipients))


def compare(world: World, alerts: set[str]) -> Verdict:
    verdict = Verdict()
    for inbox, chat in world.recipients:
        messages, recipient = inbox.sent_to(chat), chat or "webhook"
        got, owed = _alerts(messages), set(filter(goes_to_phone, alerts)) if chat else alerts
        verdict.figures["Alerts owed"] += len(owed)
        verdict.figures["Liquidation warnings among them"] += sum(text.startswith("near ") for text in owed)
        verdict.lost += [f"{recipient}: {text}" for text in sorted(owed - got.keys())]
        verdict.wrong += [f"{recipient}: {text}" for text in sorted(got.keys() - owed)]
        in_flight = _said(each for each in messages if id(each) in inbox.in_flight)
        unsaved = _said(each for each in messages if id(each) in inbox.unsaved - inbox.in_flight)
        repeats = Counter({text: count - 1 for text, count in _said(messages).items()})
        verdict.figures["Repeated, in flight at a kill, suspend or timeout"] += (repeats & in_flight).total()
        verdict.figures["Repeated, sent on a full disk before a kill"] += ((repeats - in_flight) & unsaved).total()
        verdict.repeated += [f"{recipient}: {text}" for text in (repeats - in_flight - unsaved).elements()]
    _compare_digests(world, verdict)
    return verdict


def _compare_digests(world: World, verdict: Verdict) -> None:
    messages = world.hook.sent_to(None)
    reported, booked = digests.reported(messages), digests.booked(world.venues)
    verdict.figures["Digests"] += len(set(filter(None, map(digests.period_of, messages))))
    verdict.figures["Digest totals compared"] += len(booked)
    for (account, figure), amount in booked.items():
        if (said := reported[account, figure]) != amount:
            verdict.wrong.append(f"digests: {account} {figure} {said}, not {amount}")


def _alerts(messages: Iterable[Message]) -> Counter[str]:
    return Counter(found for each in messages for found in re.findall("<([^<>]+)>", without_renames(each.text)))


def _said(messages: Iterable[Message]) -> Counter[str]:
    """Alerts, and the period of each digest."""
    listed = list(messages)
    return _alerts(listed) + Counter(filter(None, map(digests.period_of, listed)))
