"""Compares what each recipient got with what it was owed. Only a repeat can be excused."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from alertbot.testing.receiver import Message
from benchmarks.chaos import digests
from benchmarks.chaos.inbox import Inbox
from benchmarks.chaos.night import Approach
from benchmarks.chaos.round_trips import BookedTrips, lacks_funding
from benchmarks.chaos.rules import alerts_in, goes_to_phone
from benchmarks.chaos.trader import owed_for_trading
from benchmarks.chaos.world import World

# The last line of a repeat.
UNANSWERED = "Nobody has answered yet."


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


def audit(world: World, approaches: Sequence[Approach]) -> Verdict:
    verdict = compare(world, owed_for_trading(world) | {each.warning for each in approaches})
    verdict.add(compare_round_trips(world))
    verdict.add(compare_ringing(world, approaches))
    return verdict


def compare(world: World, alerts: set[str]) -> Verdict:
    verdict = Verdict()
    for inbox, chat in world.recipients:
        messages, recipient = inbox.sent_to(chat), chat or "webhook"
        got, owed = _alerts(messages), set(filter(goes_to_phone, alerts)) if chat else alerts
        verdict.figures["Alerts owed"] += len(owed)
        verdict.figures["Liquidation warnings among them"] += sum(text.startswith("near ") for text in owed)
        verdict.figures["Budget alerts among them"] += sum(text.startswith(("budget ", "total ")) for text in owed)
        verdict.lost += [f"{recipient}: {text}" for text in sorted(owed - got.keys())]
        verdict.wrong += [f"{recipient}: {text}" for text in sorted(got.keys() - owed)]
        in_flight = _said(each for each in messages if id(each) in inbox.in_flight)
        unsaved = _said(each for each in messages if id(each) in inbox.unsaved - inbox.in_flight)
        repeats = Counter({text: count - 1 for text, count in _said(messages).items()})
        verdict.figures["Repeated, in flight at a kill, suspend or timeout"] += (repeats & in_flight).total()
        verdict.figures["Repeated, sent from an unsaved state before a kill"] += (
            (repeats - in_flight) & unsaved
        ).total()
        verdict.repeated += [f"{recipient}: {text}" for text in (repeats - in_flight - unsaved).elements()]
    _compare_digests(world, verdict)
    return verdict


def compare_round_trips(world: World) -> Verdict:
    """The figures of every copy. That each was told, and once, is for `compare`."""
    verdict, booked = Verdict(), BookedTrips(world.venues)
    told = sorted({each for each in alerts_in(world.hook.sent_to(None)) if each[0] in booked.by_alert})
    verdict.wrong += [mistake for alert, figures in told for mistake in booked.mistakes(alert, figures)]
    verdict.figures["Round trips"] = len(booked.by_alert)
    verdict.figures["Round trips with funding"] = sum(bool(trip.funding) for _, trip in booked.by_alert.values())
    verdict.figures["Round trips with their funding told as unknown"] = len(
        {alert for alert, figures in told if lacks_funding(figures)}
    )
    return verdict


def compare_ringing(world: World, approaches: Sequence[Approach]) -> Verdict:
    verdict, rings = Verdict(), {each.ring for each in approaches}
    siren, pager = (_copies(inbox) for inbox in (world.siren, world.pager))
    verdict.wrong += [f"ringing: {text}" for text in sorted({*siren, *pager} - rings)]
    for approach in approaches:
        ring, answered = approach.ring, approach.answered_at
        verdict.figures["Approaches acknowledged"] += answered is not None
        verdict.figures["Escalations owed"] += approach.is_slept_through
        owed = {"its alert": siren[ring], "an open alert to acknowledge": answered}
        if approach.is_slept_through:
            owed |= {"its repeat": siren[ring][1:], "its escalation": pager[ring]}
        verdict.lost += [f"{ring}: {what}" for what, came in owed.items() if not came]
        for inbox, copies in ((world.siren, siren[ring]), (world.pager, pager[ring])):
            late = [each for each in copies if answered and each.time > inbox.nothing_in_flight_from(answered)]
            # An answer does not take back the first delivery, which goes on until one copy is known to have arrived.
            doubtful = inbox.in_flight | inbox.unsaved
            confirmed = next((each.time for each in copies if id(each) not in doubtful), math.inf)
            for message in late:
                if inbox is world.siren and message.time <= confirmed and UNANSWERED not in message.text:
                    verdict.figures["Repeated, in flight at a kill, suspend or timeout"] += 1
                else:
                    verdict.repeated.append(f"{ring}: after its acknowledgement")
    return verdict


def _copies(inbox: Inbox) -> defaultdict[str, list[Message]]:
    copies = defaultdict(list)
    for message in inbox.sent_to(None):
        for alert in _alerts([message]):
            copies[alert].append(message)
    return copies


def _compare_digests(world: World, verdict: Verdict) -> None:
    messages = world.hook.sent_to(None)
    reported, booked = digests.reported(messages), digests.booked(world.venues)
    verdict.figures["Digests"] += len(set(filter(None, map(digests.period_of, messages))))
    verdict.figures["Digest totals compared"] += len(booked)
    for (account, figure), amount in booked.items():
        if (said := reported[account, figure]) != amount:
            verdict.wrong.append(f"digests: {account} {figure} {said}, not {amount}")


def _alerts(messages: Iterable[Message]) -> Counter[str]:
    return Counter(alert for alert, _ in alerts_in(messages))


def _said(messages: Iterable[Message]) -> Counter[str]:
    """Alerts, and the period of each digest."""
    listed = list(messages)
    return _alerts(listed) + Counter(filter(None, map(digests.period_of, listed)))
