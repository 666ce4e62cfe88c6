"""Tells a plain `kill` from a stop by whoever started alertbot: systemd, Docker, or the user's own shell."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

# The first process of a machine or container, and how any sender outside a container looks from within.
_INIT, _OUTSIDE = 1, 0


class StopSignal:
    """Notes who sent SIGTERM, and leaves the stopping to its handler."""

    def __init__(self) -> None:
        self.is_from_a_stranger = False

    @contextmanager
    def watched(self) -> Iterator[None]:
        """Enter it before any other thread is started, since each takes over the signals that are blocked."""
        if not hasattr(signal, "sigwaitinfo"):  # As on macOS.
            yield
            return
        before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGTERM})
        threading.Thread(target=self._wait, daemon=True).start()
        try:
            yield
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)

    def _wait(self) -> None:
        sender = signal.sigwaitinfo({signal.SIGTERM}).si_pid
        # A user's own systemd names itself, and need not be the parent.
        is_users_systemd = str(sender) == os.environ.get("MANAGERPID")
        self.is_from_a_stranger = sender not in (os.getppid(), _INIT, _OUTSIDE) and not is_users_systemd
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGTERM})
        signal.raise_signal(signal.SIGTERM)
        threading.Event().wait()  # No other thread takes a second one, which would else strike at the very end.
