"""The sd_notify protocol: one datagram for each message."""

import contextlib
import os
import socket
import time


class Systemd:
    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        ours = os.environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
        self._watchdog_every = int(os.environ.get("WATCHDOG_USEC") or 0) / 4e6 if ours else 0
        self._fed = 0.0
        self._status = ""

    def notify(self, message: str) -> None:
        if self._address:
            with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
                channel.setblocking(False)
                channel.sendto(message.encode(), self._address)

    def beat(self, status: str) -> None:
        """Called from the event loop, so that a loop that hangs starves the watchdog."""
        if status != self._status:
            self._status = status
            self.notify(f"STATUS={status}")
        if self._watchdog_every and time.monotonic() - self._fed >= self._watchdog_every:
            self._fed = time.monotonic()
            self.notify("WATCHDOG=1")
