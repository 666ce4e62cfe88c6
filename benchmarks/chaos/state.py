"""The faults that keep the state from being saved, and since when alerts have gone out that a restart would forget."""

import resource
import shutil
import time

from alertbot.store.folder import DATABASE
from benchmarks.chaos.world import World

# A failed save is tried again within this many seconds.
SAVE_RETRY = 2
# Many times what it needs on a busy machine.
NOTICE_WITHIN = 60
_TROUBLE, _OVER = "alertbot cannot save its state", "alertbot can save its state again"


class StateFaults:
    def __init__(self, world: World) -> None:
        #: What should have happened each time that the file was away, and did not.
        self.missed: list[str] = []
        self._world = world
        self._bot = world.bot
        self._file = world.bot.state / DATABASE
        self._aside = world.bot.state.with_name("aside.db")
        self._disk_is_full = False
        self._troubled_at: float | None = None
        self._mended_at: float | None = None
        self._unnoticed_since: float | None = None

    def fill_disk(self) -> None:
        self._note_trouble()
        self._limit_files(0)

    def free_disk(self) -> None:
        self._limit_files(resource.RLIM_INFINITY)
        self._note_mending()

    def take_file(self, leave_a_copy: bool) -> None:
        if self._aside.exists():
            self.put_back()
        self._note_trouble()
        self._unnoticed_since = time.time()
        self._aside.hardlink_to(self._file)
        if leave_a_copy:
            copy = self._aside.with_name("copy.db")
            shutil.copy(self._file, copy)
            copy.replace(self._file)
        else:
            self._file.unlink()

    def put_back(self) -> None:
        if self._aside.exists() and not self._unnoticed_since:
            self._aside.replace(self._file)
            self._note_mending()

    def awaits_notice(self) -> bool:
        """Whether the file is away, and health has yet to fail or the user to be told."""
        if self._unnoticed_since:
            missing = self._missing_signs()
            if not missing or time.time() > self._unnoticed_since + NOTICE_WITHIN:
                self.missed += [f"the state file was away, and {each}" for each in missing]
                self._unnoticed_since = None
        return self._unnoticed_since is not None

    def unsaved_since(self) -> float | None:
        """When the trouble began, unless the database has been written since it ended and the save was retried."""
        if self._mended_at:
            written = max((file.stat().st_mtime for file in self._bot.state.glob("*-wal")), default=0)
            if written > self._mended_at + SAVE_RETRY:
                return None
        return self._troubled_at

    def process_ended(self) -> None:
        """The next one starts on a sound state."""
        self.put_back()
        self._disk_is_full = False
        self._troubled_at = None

    def _missing_signs(self) -> list[str]:
        texts = ("\n".join(each.text for each in inbox.sent_to(chat)) for inbox, chat in self._world.recipients)
        signs = {
            "health did not fail": any(f"{DATABASE} has been re" in each for each in self._bot.status()["problems"]),
            # Trouble that comes back soon is not told again, so it is the last word that counts.
            "the user was not told": any(text.rfind(_TROUBLE) > text.rfind(_OVER) for text in texts),
        }
        return [complaint for complaint, is_seen in signs.items() if not is_seen]

    def _note_trouble(self) -> None:
        self._troubled_at = self.unsaved_since() or time.time()
        self._mended_at = None

    def _note_mending(self) -> None:
        if not (self._disk_is_full or self._aside.exists()):
            self._mended_at = time.time()

    def _limit_files(self, size: int) -> None:
        self._disk_is_full = size == 0
        resource.prlimit(self._bot.process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))
