"""The real `alertbot run` process, in a folder of its own."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Self, TypeVar

from alertbot.store.status import read_status

Result = TypeVar("Result")


def wait_until(condition: Callable[[], Result], what: str = "a condition", timeout: float = 30) -> Result:
    """The first true value of `condition`. Raises TimeoutError."""
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {timeout:g} s for {what}")
        time.sleep(0.01)
    return result


class Bot:
    """Use it in a `with` block. `rules` is the rules file as plain data."""

    def __init__(
        self, folder: Path, rules: Mapping[str, Any], flags: Sequence[str] = (), env: Mapping[str, str] | None = None
    ) -> None:
        self.rules_file, self.state, self._log_file = folder / "rules.yaml", folder / "state", folder / "log.txt"
        self._flags, self._env = flags, {**os.environ, **(env or {})}
        self.write_rules(rules)

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, kind: type[BaseException] | None, error: BaseException | None, trace: object) -> None:
        self.kill()
        if error and isinstance(error, AssertionError | TimeoutError):
            error.add_note(f"The end of alertbot's log:\n{self.log[-4000:]}")

    @property
    def log(self) -> str:
        """Everything that the process has printed, over all of its starts."""
        return self._log_file.read_text(errors="replace")

    def write_rules(self, rules: Mapping[str, Any]) -> None:
        draft = self.rules_file.with_suffix(".draft")
        draft.write_text(json.dumps(rules, indent=1, ensure_ascii=False), "utf-8")
        draft.replace(self.rules_file)

    def start(self) -> None:
        command = [sys.executable, "-m", "alertbot", "run", "-c", str(self.rules_file), "--state-dir", str(self.state)]
        with self._log_file.open("ab") as log:
            self.process = subprocess.Popen([*command, *self._flags], stdout=log, stderr=log, env=self._env)

    def stop(self) -> int:
        """Send SIGTERM, and return the exit status."""
        self.process.terminate()
        return self.process.wait(30)

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    def status(self) -> dict[str, Any]:
        status = read_status(self.state)
        return status if status.get("pid") == self.process.pid else {"accounts": {}, "channels": {}, "problems": []}

    def wait_until_caught_up(self, timeout: float = 30) -> None:
        """Wait until every account is live and has finished a catch-up."""

        def ready() -> bool:
            if self.process.poll() is not None:
                raise TimeoutError(f"alertbot ended with status {self.process.returncode}")
            accounts = self.status()["accounts"].values()
            return bool(accounts) and all(each["state"] == "live" and each["last_catch_up"] for each in accounts)

        wait_until(ready, "every account to be live and caught up", timeout)

    def everything_written(self) -> bytes:
        """The log and the whole state folder, to search for secrets."""
        files = [self._log_file, *(path for path in self.state.iterdir() if path.suffix != ".new")]
        return b"\n".join(path.read_bytes() for path in files)
