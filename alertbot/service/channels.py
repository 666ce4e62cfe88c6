"""The running channel workers."""

import asyncio
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, MutableMapping, Sequence
from functools import partial

from alertbot.config.model import Config
from alertbot.delivery.letter import Letter
from alertbot.delivery.naming import former_name, name_queues, note_destinations, rename_channel, renamed_queues
from alertbot.delivery.pace import Pace
from alertbot.delivery.replies import Outcome
from alertbot.delivery.services.telegram import Telegram
from alertbot.delivery.worker import Channel, Worker
from alertbot.health.notices import Notices
from alertbot.pipeline.commits import Pipeline
from alertbot.store.incidents import Call, calls
from alertbot.store.items import Item
from alertbot.store.journal import QUEUE_NAMES
from alertbot.store.renames import Rename
from alertbot.text.wording import count

DRAIN_SECONDS = 4.0
_SET_ASIDE = "health set aside"


class Channels:
    def __init__(self, pipeline: Pipeline, notices: Notices, dry_run: bool) -> None:
        self.workers: dict[str, Worker] = {}
        self.observe_latency: Callable[[str, float], None] | None = None
        self._pipeline, self._notices, self._dry_run = pipeline, notices, dry_run
        self._outbox = pipeline.journal.outbox
        self._tasks: dict[str, tuple[Worker, asyncio.Task[None]]] = {}
        self._paces: dict[str, Pace] = defaultdict(Pace)

    def restore_queue_names(self, config: Config) -> None:
        """Before anything addresses an alert by `config`, so that each recipient has the queue that it had."""
        memory = self._pipeline.journal.notes(QUEUE_NAMES)
        self._follow_renames(config, memory)
        waiting = self._outbox.backlogs()
        queues: dict[str, tuple[str, int]] = {}
        for channel, settings in config.channels.items():
            is_new, taken = channel not in memory, config.channels.keys() - {channel}
            names = name_queues(channel, [each.recipient for each in settings.transports], memory, waiting, taken)
            note_destinations(channel, [each.destination for each in settings.transports], memory)
            if is_new and len(names) > 1:
                # In format 1 the recipients of most services, and a cc or bcc, shared the first queue.
                self._outbox.share(channel, names[1:])
            queues |= {name: (channel, place) for place, name in enumerate(names)}
        config.queues.clear()
        config.queues.update(queues)

    def _follow_renames(self, config: Config, memory: MutableMapping[str, str]) -> None:
        for channel, settings in config.channels.items():
            former = former_name(channel, [each.destination for each in settings.transports], memory, config.channels)
            if former:
                for old, new in renamed_queues(former, channel, memory).items():
                    self._move(old, new)
                rename_channel(former, channel, memory)
        self._outbox.record_finished()

    def _move(self, old: str, new: str) -> None:
        self._pipeline.journal.rename_queue(Rename(old, new))
        self._notices.end(f"orphans {old}")
        # The worker goes along, or a send that is under way would be made again under the new name.
        if old in self._tasks and (new not in self._tasks or self._tasks[new][1].done()):
            self._tasks[new] = self._tasks.pop(old)
            self.workers.pop(old, None)
            self.workers[new] = self._tasks[new][0]

    def configure(self, config: Config) -> None:
        for name in self.workers.keys() - config.queues.keys():
            self.workers.pop(name).stop(drain=False)
        for name in config.queues:
            channel = self._channel(name, config)
            # A worker that was stopped but is still sending is taken back, so that no two share a queue.
            if name in self._tasks and not self._tasks[name][1].done():
                self._tasks[name][0].reconfigure(channel)
            else:
                worker = Worker(channel, self._outbox, self)
                self._tasks[name] = worker, asyncio.create_task(worker.run(), name=f"channel {name}")
            self.workers[name] = self._tasks[name][0]
            self._notices.end(f"orphans {name}")
        moving = {rename.old for rename in self._outbox.renames}
        for name, backlog in self._outbox.backlogs().items():
            if name not in config.queues and name not in moving:
                title = f"Channel {name} was removed with {count(backlog.queued + backlog.held, 'alert')} unsent"
                body = f"They are kept, and go out when a channel is named {name} again. 'alertbot history' shows them."
                self._notices.begin(f"orphans {name}", title, body)
        self._pipeline.journal.causes.channels = tuple(config.queues)
        self._follow_rule_names()
        self._hand_over_calls(config, moving)

    def _follow_rule_names(self) -> None:
        noted = self._pipeline.journal.records("rule names", dict[str, str])
        before, after = noted.get("all", {}), self._pipeline.matcher.rule_names
        if before != after and self._outbox.follow_rules(before, after):
            noted["all"] = after

    def _hand_over_calls(self, config: Config, moving: set[str]) -> None:
        """An open alert goes on ringing when a channel that was to carry it has left the file."""
        heirs_of: dict[str, set[str]] = defaultdict(set)
        for call in calls(self._outbox.db):
            if call.channel not in config.queues and call.channel not in moving:
                heirs = _heirs(call, config)
                if heirs and self._outbox.hand_over(call, heirs, time.time()):
                    heirs_of[call.channel].update(heirs)
        for name, heirs_of_all in heirs_of.items():
            self.wake(heirs_of_all)
            body = f"Its repeats and escalations go to {', '.join(sorted(heirs_of_all))} instead."
            self._notices.tell(f"Channel {name} was removed while an alert is open", body)

    def wake(self, names: Iterable[str]) -> None:
        for name in names:
            if worker := self.workers.get(name):
                worker.wake()

    def raise_crash(self) -> None:
        """A worker that has died would be a silent channel, so it ends the process and systemd restarts it."""
        for _, task in self._tasks.values():
            if task.done():
                task.result()

    async def drain(self) -> None:
        for worker in self.workers.values():
            worker.stop(drain=True)
        tasks = [task for _, task in self._tasks.values()]
        if not tasks:
            return
        await asyncio.wait(tasks, timeout=DRAIN_SECONDS / 2)
        # The second half is for sends under way: one that is abandoned would be repeated.
        for worker in self.workers.values():
            worker.stop(drain=False)
        await asyncio.wait(tasks, timeout=DRAIN_SECONDS / 2)
        for task in tasks:
            task.cancel()
        self._outbox.record_finished()

    def sent(self, channel: str, items: Sequence[Item]) -> None:
        self._pipeline.log_alerts()
        if self.observe_latency:
            for item in items:
                if not (item.ring and item.ring.later):
                    self.observe_latency(channel, time.time() - item.created)

    def set_aside(self, channel: str, item: Item, text: str, told: bool) -> None:
        # News of such news could be refused in its turn, without end.
        if item.details.cause != _SET_ASIDE:
            title = f"An alert was set aside on channel {channel}"
            self._notices.tell(title, text, avoid=channel if told else None, cause=_SET_ASIDE)

    def _channel(self, name: str, config: Config) -> Channel:
        owner, place = config.queues[name]
        settings = config.channels[owner]
        transport = settings.transports[place]
        if isinstance(transport.service, Telegram):
            transport.service.takes_commands = settings.commands
        deliver = partial(_print, name) if self._dry_run else transport.deliver
        interval = transport.interval if settings.min_interval is None else settings.min_interval
        pace = self._paces[transport.destination]
        address = None if self._dry_run else transport.service.address
        return Channel(name, transport, deliver, address, pace, interval, settings.quiet_hours, config.zone)


def _heirs(call: Call, config: Config) -> tuple[str, ...]:
    """Where its rule would send it now, or else everywhere."""
    rule = next((rule for rule in config.rules if rule.label == call.rule), None)
    if rule and call.is_escalation and rule.escalate:
        return config.recipients(rule.escalate.notify)
    return config.first_recipients(rule) if rule else tuple(config.queues)


def _print(channel: str, letter: Letter) -> Outcome:
    print(f"[{channel}] {letter.title}\n{letter.body}\n\n", end="", flush=True)
    return Outcome("sent")
