"""The connection that waits for the next alert."""

import shutil
import socket
import ssl
import struct
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
import requests

from alertbot.delivery import connection as module
from alertbot.delivery.connection import Connection
from alertbot.delivery.transport import open_transports
from alertbot.testing import wait_until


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
def server(tmp_path, monkeypatch):
    if not shutil.which("openssl"):
        pytest.skip("openssl is not installed")
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    request = "openssl req -x509 -newkey ed25519 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([*request.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True)
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(certificate))
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.socket = context.wrap_socket(server.socket, server_side=True)
        server.connections, server.requests, server.forgotten, server.ignored = [], [], [], []
        server.url = f"https://127.0.0.1:{server.server_port}"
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
    connection.expect(server.url)
    threading.Thread(target=connection.keep_ready, daemon=True).start()
    wait_until(lambda: server.connections)
    after(connection, 0)  # The server sees the connection a moment before it is ready.
    yield connection
    connection.close()


def after(connection, seconds):
    connection.now += seconds
    looks = connection.looks
    wait_until(lambda: connection.looks > looks + 10)


def post(connection, server, body, timeout=20):
    return connection.exchange(requests.Request("POST", server.url, data=body).prepare(), {"timeout": timeout})


def test_the_first_alert_goes_through_a_connection_that_was_opened_with_no_request(server, file, start, bybit):
    file["channels"]["hook"] = server.url.replace("https", "jsons")
    start()
    wait_until(lambda: server.connections)
    assert server.requests == []
    bybit.fill(bybit.place())
    assert (wait_until(lambda: server.requests)[0][0], len(server.connections)) == (0, 1)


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


def test_one_that_died_unseen_costs_no_repeat_and_no_failure(server, kept):
    after(kept, 1)
    server.forgotten.append(server.connections[0])
    assert post(kept, server, b"one").ok
    assert server.requests == [(1, b"one")]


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
    assert len(server.connections) == 4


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
