"""Webhooks that note when each order is first named: one on loopback, and one that seems far away."""

import asyncio
import ssl
import subprocess
import threading
import time
from contextlib import suppress
from pathlib import Path

from aiohttp import web

from alertbot.testing import Receiver
from alertbot.testing.receiver import Message
from benchmarks.firehose import ORDER_NUMBER

ROUND_TRIP = 0.06


class Stopwatch(Receiver):
    def __init__(self) -> None:
        super().__init__()
        self.arrivals: dict[int, float] = {}
        self._news = threading.Condition()
        self.refuse = self._note
        self.keeps_connections = True

    async def handle(self, request: web.BaseRequest) -> web.StreamResponse:
        response = await super().handle(request)
        if not self.keeps_connections:
            response.force_close()
        return response

    def arrival(self, number: int, timeout: float) -> float | None:
        with self._news:
            self._news.wait_for(lambda: number in self.arrivals, timeout)
        return self.arrivals.get(number)

    def _note(self, message: Message) -> None:
        with self._news:
            for number in ORDER_NUMBER.findall(message.body):
                self.arrivals.setdefault(int(number), message.time)
            self._news.notify_all()


class FarStopwatch(Stopwatch):
    """Speaks TLS behind a proxy that holds each byte for half a round trip, and a new connection for a whole one."""

    def __init__(self, certificate: Path) -> None:
        super().__init__()
        self._tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        self._tls.load_cert_chain(certificate, certificate.with_suffix(".key"))

    def webhook(self, path: str = "hook") -> str:
        return f"jsons://127.0.0.1:{self._proxy.sockets[0].getsockname()[1]}/{path}"

    async def _start(self) -> None:
        await super()._start()
        await web.TCPSite(self._runner, "127.0.0.1", 0, ssl_context=self._tls).start()
        self._proxy = await asyncio.start_server(self._relay, "127.0.0.1", 0)

    async def _stop(self) -> None:
        self._proxy.close()
        await super()._stop()

    async def _relay(self, from_client: asyncio.StreamReader, to_client: asyncio.StreamWriter) -> None:
        # On loopback the client's connect has already returned. Far away it could send nothing before this time.
        connected = time.monotonic() + ROUND_TRIP
        from_server, to_server = await asyncio.open_connection(*self._runner.addresses[1])
        with suppress(asyncio.CancelledError):
            await asyncio.gather(_carry(from_client, to_server, connected), _carry(from_server, to_client, connected))


async def _carry(source: asyncio.StreamReader, sink: asyncio.StreamWriter, not_before: float) -> None:
    on_the_way: asyncio.Queue[tuple[float, bytes]] = asyncio.Queue()

    async def deliver() -> None:
        while True:
            due, data = await on_the_way.get()
            await asyncio.sleep(due - time.monotonic())
            if not data:
                sink.close()
                return
            sink.write(data)

    delivering = asyncio.create_task(deliver())
    with suppress(ConnectionError):
        while data := await source.read(65536):
            on_the_way.put_nowait((max(time.monotonic(), not_before) + ROUND_TRIP / 2, data))
    on_the_way.put_nowait((time.monotonic() + ROUND_TRIP / 2, b""))
    await delivering


def make_certificate(folder: Path) -> Path:
    """A self-signed one for 127.0.0.1, with its key beside it."""
    certificate = folder / "loopback.pem"
    command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 1 -subj /CN=loopback"
    files = ["-out", str(certificate), "-keyout", str(certificate.with_suffix(".key"))]
    subprocess.run(
        [*command.split(), "-addext", "subjectAltName=IP:127.0.0.1", *files], check=True, capture_output=True
    )
    return certificate
