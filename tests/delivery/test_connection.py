"""The connection that waits for the next alert."""

import socket
import struct
import sys
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer, ThreadingHTTPServer

import pytest
import requests
from urllib3 import HTTPConnectionPool

from alertbot.delivery import connection as module
from alertbot.delivery.connection import Connection
from alertbot.delivery.transport import open_transports
from alertbot.testing import wait_until
from tests.certificates import make_authority


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def setup(self):
        super().setup()
        self.server.connections.append(self.connection)

    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        if self.connection in self.server.forgotten:
            # As a router does that has forgotten the connection: nothing arrives, and it answers with a reset.
            self.connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            self.close_connection = True
            return
        if self.connection in self.server.ignored:
            return
        self.server.requests.append((self.server.connections.index(self.connection), body))
        self.send_response(200)
        self.send_header("Content-Length", "0")
        self.end_headers()


@pytest.fixture
def context(tmp_path, monkeypatch):
    authority = make_authority(tmp_path)
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(authority.file))
    return authority.server


@pytest.fixture
def server(context):
    with serving(ThreadingHTTPServer, context) as server:
        yield server


@contextmanager
def serving(kind, context):
    with kind(("127.0.0.1", 0), Handler) as server:
        # Else a late session ticket could pass for the end of a connection that has only just been made.
        server.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if context:
            server.socket = context.wrap_socket(server.socket, server_side=True)
        server.connections, server.requests, server.forgotten, server.ignored = [], [], [], []
        server.url = f"{'https' if context else 'http'}://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def kept(server, monkeypatch):
    """A connection that is being kept ready, on a clock that the test moves."""
    connection = Connection()
    connection.now, connection.looks = 1000.0, 0

    def uptime():
        connection.looks += 1
        return connection.now

    monkeypatch.setattr(module, "uptime", uptime)
    monkeypatch.setattr(module, "LOOK_EVERY", 0.005)
    monkeypatch.setattr(module, "HANDSHAKE_SLACK", 20)
    connection.expect(server.url)
    threading.Thread(target=connection.keep_ready, daemon=True).start()
    wait_until(lambda: len(server.connections) == 2)
    after(connection, 0)  # The server sees the connection a moment before it is ready.
    server.connections.pop()  # The one that showed that the server takes several.
    yield connection
    connection.close()


def after(connection, seconds):
    connection.now += seconds
    looks = connection.looks
    wait_until(lambda: connection.looks > looks + 25)


def post(connection, server, body, timeout=20, on_resend=pytest.fail):
    request = requests.Request("POST", server.url, data=body).prepare()
    return connection.exchange(request, {"timeout": timeout}, on_resend)


def test_the_first_alert_goes_through_a_connection_that_was_opened_with_no_request(server, file, start, bybit):
    file["channels"]["hook"] = server.url.replace("https", "jsons")
    start()
    wait_until(lambda: len(server.connections) == 2 and server.connections[1].fileno() == -1)
    assert server.requests == []
    bybit.fill(bybit.place())
    assert (wait_until(lambda: server.requests)[0][0], len(server.connections)) == (0, 2)


def test_it_is_renewed_before_a_minute_is_up_and_reopened_at_most_twice_a_minute(server, kept):
    after(kept, 44)
    assert len(server.connections) == 1
    after(kept, 2)
    assert len(server.connections) == 2
    server.connections[1].shutdown(socket.SHUT_RDWR)
    after(kept, 29)
    assert len(server.connections) == 2
    after(kept, 2)
    post(kept, server, b"one")
    assert server.requests == [(2, b"one")]


def test_one_that_died_unseen_is_replaced_at_once_and_the_copy_is_counted(server, kept):
    after(kept, 1)
    server.forgotten.append(server.connections[0])
    resends = []
    assert post(kept, server, b"one", on_resend=lambda: resends.append(1)).ok
    assert (server.requests, resends) == ([(1, b"one")], [1])


def test_a_server_that_ignores_idle_connections_costs_one_wait_only(server, kept):
    server.ignored.append(server.connections[0])
    with pytest.raises(requests.ReadTimeout):
        post(kept, server, b"one", timeout=0.1)
    for body in (b"one", b"two"):
        after(kept, 31)
        server.ignored += server.connections
        post(kept, server, body)
    assert server.requests == [(1, b"one"), (2, b"two")]
    after(kept, module.DISTRUST_FOR)
    wait_until(lambda: len(server.connections) == 5)


@pytest.mark.parametrize("secure", [True, False])
def test_none_is_held_to_a_receiver_that_serves_one_at_a_time(context, secure):
    with serving(HTTPServer, context if secure else None) as server:
        first, second = Connection(), Connection()
        first.expect(server.url)
        threading.Thread(target=first.keep_ready, daemon=True).start()
        wait_until(lambda: server.connections or not secure)
        assert all(post(each, server, b"one").ok for each in (second, first, second))
        first.close()


@pytest.mark.parametrize("internal", ["_get_conn", "_put_conn", "pool"])
def test_a_changed_pool_costs_only_the_waiting_connection(server, monkeypatch, internal):
    def outside_urllib3_it_is_gone(pool, name):
        if name == internal and "urllib3" not in sys._getframe(1).f_code.co_filename.split("/")[-2]:
            raise AttributeError(name)
        return object.__getattribute__(pool, name)

    monkeypatch.setattr(HTTPConnectionPool, "__getattribute__", outside_urllib3_it_is_gone)
    connection = Connection()
    threading.Thread(target=connection.keep_ready, daemon=True).start()
    connection.expect(server.url)
    assert all(post(connection, server, body).ok for body in (b"one", b"two"))
    connection.close()


@pytest.mark.parametrize(
    ("url", "address"),
    [
        ("tgram://123456789:abcdefghijklmnop/42", "https://api.telegram.org"),
        ("slack://T0AAAAAAA/B0AAAAAAA/abcdefghijklmnopqrstuvwx", "https://hooks.slack.com"),
        ("slack://xoxb-1234-1234-abcdefghijklmnop/#alerts", "https://slack.com"),
        ("discord://123456789/abcdefghijklmnop", "https://discord.com"),
        (f"pover://{'u' * 30}@{'t' * 30}", "https://api.pushover.net"),
        ("ntfy://topic", "https://ntfy.sh"),
        ("ntfys://push.example.test/topic", "https://push.example.test"),
        ("gotifys://push.example.test:8443/token", "https://push.example.test:8443"),
        ("matrixs://token@chat.example.test/#room", "https://chat.example.test"),
    ],
)
def test_each_described_service_knows_its_server(url, address):
    assert open_transports(url)[0].service.address.startswith(address)
