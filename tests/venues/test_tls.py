import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from tests.certificates import make_authority
from tests.helpers import cli


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.paths.add(self.path)
        if self.path == "/moved":
            self.send_response(302)
            self.send_header("Location", self.server.moved_to)
            self.end_headers()
        else:
            self.send_error(403)

    do_POST = do_GET


@pytest.mark.parametrize("trusted", [False, True])
def test_a_socket_rest_and_a_channel_are_reached_only_with_a_trusted_certificate(tmp_path, monkeypatch, bybit, trusted):
    authority = make_authority(tmp_path)
    monkeypatch.delenv("REQUESTS_CA_BUNDLE", raising=False)
    if trusted:
        monkeypatch.setenv("SSL_CERT_FILE", str(authority.file))
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.socket, server.paths = authority.server.wrap_socket(server.socket, server_side=True), set()
        threading.Thread(target=server.serve_forever, daemon=True).start()
        host = f"127.0.0.1:{server.server_port}"
        account = {"venue": "bybit", "api_key": "k", "api_secret": "s"}
        account |= {"ws_url": f"wss://{host}/socket", "rest_url": f"https://{host}"}
        server.moved_to = bybit.account()["ws_url"].replace("ws:", "http:")
        accounts = {"main": account, "moved": account | {"ws_url": f"wss://{host}/moved"}}
        file = {"accounts": accounts, "channels": {"hook": f"jsons://{host}/hook"}, "rules": {"when": "fill"}}
        (tmp_path / "r.yaml").write_text(json.dumps(file))
        said = cli("doctor", "-c", tmp_path / "r.yaml", "--send").stdout
        server.shutdown()
    if trusted:
        assert server.paths >= {"/socket", "/v5/market/time", "/hook"}
        assert "it leads to no encrypted connection" in said
    else:
        assert (server.paths, "its certificate is not trusted" in said) == (set(), True)
