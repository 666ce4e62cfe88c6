"""The socket against a server that is not one of our simulators."""

import asyncio
from http import HTTPStatus

import pytest
import uvloop
from websockets.asyncio.server import serve

from alertbot import AccountSettings, Refused, SocketVenue, VenueError
from alertbot.venues import wire
from alertbot.venues.frames import MAX_FRAME_BYTES, TOO_LARGE
from alertbot.venues.network import Network
from alertbot.venues.venue import equip


class Plain(SocketVenue):
    ws_headers = {"X-Site": "BRA"}

    async def handshake(self, socket):
        await socket.send("hello")


class Heard(list):
    frame = list.append

    def live(self):
        pass

    def updates(self, updates):
        self.extend(update.reason for update in updates)


def converse(handler, heartbeat="20s", run_loop=asyncio.run, **options):
    """What the client heard, and the error that ended its stream."""

    async def run():
        async with asyncio.timeout(30), serve(handler, "127.0.0.1", 0, close_timeout=0.1, **options) as server:
            scheme = "wss" if "ssl" in options else "ws"
            address = f"{scheme}://127.0.0.1:{server.sockets[0].getsockname()[1]}/ws?key=a%2Fb&events=A/B"
            venue, network = Plain(AccountSettings(venue="a", ws_url=address, heartbeat=heartbeat)), Network()
            equip(venue, network)
            with pytest.raises(VenueError) as ending:
                await venue.stream(heard := Heard())
            await network.close()
            return heard, ending.value

    return run_loop(run())


def test_the_address_headers_pongs_and_fragments_are_as_the_protocol_wants():
    async def handler(client):
        await (await client.ping(b"answer with this"))
        await client.send([client.request.path, " ", client.request.headers["X-Site"], " ", await client.recv()])
        await client.close(4004)

    heard, ending = converse(handler)
    assert (heard, str(ending)) == (["/ws?key=a%2Fb&events=A/B BRA hello"], "the connection was closed (code 4004)")


def test_every_frame_before_a_cut_is_heard():
    async def handler(client):
        await client.recv()
        for number in range(3000):
            await client.send(str(number))
        client.transport.close()

    heard, ending = converse(handler)
    assert (heard, str(ending)) == (list(map(str, range(3000))), "the connection was closed (no goodbye)")


def test_a_frame_at_the_limit_is_heard_and_one_past_it_is_told():
    async def handler(client):
        for size in (MAX_FRAME_BYTES, MAX_FRAME_BYTES + 2):
            await client.send("x" * size)
        await client.wait_closed()

    heard, _ = converse(handler)
    assert (len(heard[0]), heard[1:]) == (MAX_FRAME_BYTES, [TOO_LARGE])


def test_pongs_keep_a_quiet_stream_open_and_their_end_closes_it():
    async def handler(client):
        plain_process, pings = client.process_event, asyncio.Queue()
        client.process_event = lambda frame: (pings.put_nowait(frame), plain_process(frame))
        for _ in range(4):
            await pings.get()
        await client.send("still here")
        client.transport.pause_reading()
        await client.wait_closed()

    heard, ending = converse(handler, heartbeat="0.5s")
    assert (heard, str(ending)) == (["still here"], "the venue was silent for 0.5 s")


def test_a_refusal_is_told_with_its_pause():
    def refuse(client, request):
        response = client.respond(HTTPStatus.TOO_MANY_REQUESTS, "")
        response.headers["Retry-After"] = "7"
        return response

    _, ending = converse(None, process_request=refuse)
    assert (str(ending), ending.retry_after) == ("127.0.0.1 answered HTTP 429", 7)


@pytest.mark.parametrize("run_loop", [asyncio.run, uvloop.run])
def test_all_before_a_goodbye_is_heard_though_the_peer_never_hangs_up(run_loop, authority, monkeypatch):
    async def handler(client):
        await client.recv()
        for number in range(3000):
            await client.send(str(number))
        client.protocol.receive_data = lambda data: None
        client.protocol.send_close(1001)
        client.send_data()
        await client.wait_closed()

    monkeypatch.setenv("SSL_CERT_FILE", str(authority.file))
    heard, ending = converse(handler, heartbeat="1h", run_loop=run_loop, ssl=authority.server)
    assert (heard, str(ending)) == (list(map(str, range(3000))), "the connection was closed (code 1001)")


@pytest.mark.parametrize(
    ("answer", "kind", "said", "pause"),
    [
        ("HTTP/1.1 451 No", Refused, "does not serve the region", None),
        ("HTTP/1.1 418 No\r\nRetry-After: 90000", VenueError, "HTTP 418", 90000),
        ("HTTP/1.0 503 No\r\nRetry-After: 9", VenueError, "HTTP 503", 9),
        ("HTTP/1.1 302 Again\r\nLocation: /ws?key=secret", VenueError, "HTTP 302", None),
        ("HTTP/1.1 302 Odd\r\nLocation: http://[secret", VenueError, "garbled", None),
        ("SSH-2.0", VenueError, "garbled", None),
    ],
)
def test_what_a_failed_opening_says(answer, kind, said, pause):
    async def respond(reader, writer):
        await reader.readuntil(b"\r\n\r\n")
        writer.write(f"{answer}\r\nContent-Length: 0\r\n\r\n".encode())
        writer.close()

    async def run():
        async with await asyncio.start_server(respond, "127.0.0.1", 0) as server:
            await wire.connect(f"ws://127.0.0.1:{server.sockets[0].getsockname()[1]}/ws?key=secret", {})

    with pytest.raises(kind, match=said) as ending:
        asyncio.run(run())
    assert (ending.value.retry_after, "secret" in str(ending.value)) == (pause, False)


def test_a_redirect_is_followed():
    def move(client, request):
        if request.path != "/new":
            response = client.respond(HTTPStatus.FOUND, "")
            response.headers["Location"] = f"http://{request.headers['Host']}/new"
            return response
        return None

    async def handler(client):
        await client.send(f"{await client.recv()} {client.request.path} {client.request.headers['X-Site']}")

    assert converse(handler, process_request=move)[0] == ["hello /new BRA"]
