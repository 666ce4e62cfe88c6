"""Opens what the service needs and runs it. However that fails, the user is told before the process ends."""

import asyncio
import contextlib
import logging
import os
from collections.abc import Coroutine
from pathlib import Path
from typing import Any

from alertbot.config.faults import BadFile
from alertbot.config.load import load
from alertbot.config.salvage import readable_channels
from alertbot.health.last_words import LastWords
from alertbot.pipeline.recorder import Recorder
from alertbot.redaction import describe
from alertbot.registry import Registry
from alertbot.service.app import Service, StartOptions
from alertbot.service.reloading import FAULTS_IN_A_NOTICE
from alertbot.service.stop_signal import StopSignal
from alertbot.service.watch import Watch
from alertbot.store.database import open_for_service
from alertbot.store.folder import DATABASE, STATUS, StateError, claim, in_use

log = logging.getLogger("alertbot")
# The loop waits this long for a locked database before it goes on and tries again later.
LOCK_WAIT_MS = 100
BAD_FILE, FAILURE = 2, 1
KILLED = "It was ended with 'kill', and not by what had started it."


class Launch:
    """One run of the service, from its files to its exit status."""

    def __init__(self, rules_file: Path, folder: Path, record: Path | None, dry_run: bool) -> None:
        self._rules_file, self._folder, self._record, self._dry_run = rules_file, folder, record, dry_run
        self._last_words = LastWords(folder)
        self._service: Service | None = None

    def run(self) -> int:
        """Until SIGTERM or SIGINT. Returns the exit status."""
        stop_signal = StopSignal()
        try:
            with stop_signal.watched():
                self._serve()
        except SystemExit:  # That is how SIGTERM ends a start.
            if not stop_signal.is_from_a_stranger:
                raise
        except BadFile as bad:
            for fault in bad.faults:
                log.error("%s", fault)
            faults = "\n".join(map(str, bad.faults[:FAULTS_IN_A_NOTICE]))
            self._tell(faults, "Mend the file, try it with 'alertbot check', and start alertbot.")
            return BAD_FILE
        except StateError as error:
            log.error("%s", error)
            self._tell(str(error), "Mend this, and start alertbot.")
            return FAILURE
        except Exception as error:
            log.critical("stopped by an unexpected error: %s", describe(error), exc_info=True)
            advice = "systemd restarts it by itself, and what was missed then comes marked as late. See its log."
            self._tell(f"An unexpected error: {describe(error)}", advice, crash=type(error).__name__)
            return FAILURE
        if stop_signal.is_from_a_stranger:
            log.warning("%s", KILLED)
            self._tell(KILLED, "If you do not hear within a minute that it does, start it.")
        return 0

    def _serve(self) -> None:
        registry, watch = Registry(), Watch(self._rules_file)
        loaded = load(self._rules_file, registry, need_secrets=True)
        recorder = Recorder(self._record) if self._record else None
        options = StartOptions(
            self._rules_file, self._folder, registry, watch, recorder, self._last_words, self._dry_run
        )
        database, was_in_use = self._folder / DATABASE, os.path.exists(self._folder / STATUS)
        is_gone = was_in_use and not os.path.exists(database)
        with claim(self._folder), contextlib.closing(open_for_service(database, was_in_use)) as db:
            db.execute(f"PRAGMA busy_timeout = {LOCK_WAIT_MS}")

            async def main() -> None:
                self._service = Service(options, db, loaded)
                await self._service.run(state_is_gone=is_gone)

            _run_loop(main())

    def _tell(self, cause: str, advice: str, crash: str = "") -> None:
        # If another process has the folder, the accounts are still being watched.
        if self._dry_run or in_use(self._folder):
            return
        channels = self._service.config.channels if self._service else readable_channels(self._rules_file)
        self._last_words.say(channels, cause, advice, crash)


def _run_loop(main: Coroutine[Any, Any, None]) -> None:
    try:
        from uvloop import new_event_loop
    except ImportError:
        from asyncio import new_event_loop  # type: ignore[assignment]
    with asyncio.Runner(loop_factory=new_event_loop) as runner:
        runner.run(main)
