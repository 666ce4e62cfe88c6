"""One policy for proxies and certificates. Each proxy here is on loopback, and leads only to loopback."""

import asyncio
import base64
import ssl
from contextlib import suppress

import certifi
import pytest
import uvloop
from aiohttp import web

from alertbot import VenueError, net
from alertbot.venues import wire
from alertbot.venues.network import Network
from tests.certificates import make_authority


@pytest.fixture(autouse=True)
def fresh_policy():
    net.proxy_for.cache_clear()
    yield
    net.proxy_for.cache_clear()


@pytest.mark.parametrize(
    ("no_proxy", "host", "exempt"),
    [
        ("*", "venue.test", True),
        ("venue.test", "api.venue.test:8443", True),
        (".venue.test", "venue.test", True),
        ("a.test, VENUE.test.", "api.venue.test.", True),
        ("a.test venue.test", "venue.test", True),
        ("venue.test", "avenue.test", False),
        ("venue.test:8443", "api.venue.test:8443", True),
        ("venue.test:8443", "venue.test:9443", False),
        ("192.0.2.0/24", "192.0.2.7:8080", True),
        ("192.0.2.0/29,nonsense/99", "192.0.2.8", False),
        ("192.0.2.7", "192.0.2.7:8080", True),
        ("2.7", "192.0.2.7", False),
        ("2001:db8::/32", "[2001:db8::1]:80", True),
        ("[2001:db8::1]", "[2001:db8:0::1]", True),
        (" , .", "venue.test", False),
    ],
)
def test_no_proxy(no_proxy, host, exempt, monkeypatch):
    monkeypatch.setenv("HTTPS_PROXY", "127.0.0.1:9")
    monkeypatch.setenv("NO_PROXY", no_proxy)
    assert net.proxy_for(f"https://{host}") == (None if exempt else "http://127.0.0.1:9")


def test_a_private_authority_adds_to_the_public_ones_and_the_systems(tmp_path_factory, monkeypatch, caplog):
    public, system, own = (make_authority(tmp_path_factory.mktemp(name)).file for name in ("public", "system", "own"))
    paths = ssl.get_default_verify_paths()._replace(openssl_cafile=str(system))
    monkeypatch.setattr(ssl, "get_default_verify_paths", lambda: paths)
    monkeypatch.setattr(certifi, "where", lambda: str(public))
    monkeypatch.setenv("SSL_CERT_FILE", str(own))
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(own.with_name("key.pem")))
    trusted = {each["subject"][0][0][1] for each in net.tls_context().get_ca_certs()}
    assert trusted == {file.parent.name for file in (public, system, own)}
    assert "REQUESTS_CA_BUNDLE names" in caplog.text and "no certificate" in caplog.text


async def greet(request):
    socket = web.WebSocketResponse()
    if not socket.can_prepare(request):
        return web.json_response("hello")
    await socket.prepare(request)
    await socket.send_str("hello")
    await socket.receive()
    return socket


async def relay(reader, writer):
    with suppress(OSError):
        while data := await reader.read(65536):
            writer.write(data)
    writer.close()


async def by_socket():
    connection = await wire.connect("wss://venue.invalid/ws", {})
    try:
        return await connection.receive()
    finally:
        await connection.close()


async def by_rest():
    network = Network()
    try:
        return (await network.fetch("GET", "https://venue.invalid/")).json
    finally:
        await network.close()


@pytest.mark.parametrize("ask", [by_socket, by_rest])
@pytest.mark.parametrize(
    ("start", "said"),
    [
        ("http://me:right%2Fword", "hello"),
        ("https://me:right%2Fword", "hello"),
        ("http://me:wrongword", "the proxy refused its user name or password"),
        ("http://me", "the proxy refused its user name or password"),
        ("http://me:right/word", "write / as %2F"),
        ("socks5://me:wrongword", "only an HTTP proxy"),
    ],
)
def test_through_a_proxy(ask, start, said, authority, monkeypatch):
    async def run():
        loop = asyncio.get_running_loop()
        venue = await loop.create_server(web.Server(greet), "127.0.0.1", 0, ssl=authority.server)

        async def tunnel(reader, writer):
            if base64.b64encode(b"me:right/word") not in await reader.readuntil(b"\r\n\r\n"):
                writer.write(b"HTTP/1.0 407 Who\r\nContent-Length: 0\r\n\r\n")
                return writer.close()
            far_reader, far_writer = await asyncio.open_connection(*venue.sockets[0].getsockname())
            writer.write(b"HTTP/1.0 200 OK\r\n\r\n")
            return await asyncio.gather(relay(reader, far_writer), relay(far_reader, writer))

        tls = authority.server if start.startswith("https") else None
        proxy = await asyncio.start_server(tunnel, "127.0.0.1", 0, ssl=tls)
        monkeypatch.setenv("https_proxy", f"{start}@127.0.0.1:{proxy.sockets[0].getsockname()[1]}/")
        try:
            return await ask()
        except VenueError as error:
            return str(error)
        finally:
            proxy.close()
            venue.close()

    monkeypatch.setenv("SSL_CERT_FILE", str(authority.file))
    result = uvloop.run(run())
    assert said in result
    assert "wrongword" not in result and "right" not in result
