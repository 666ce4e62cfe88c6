import socket

import pytest

_GUARD = """\
import sys


def only_loopback(event, details):
    if event == "socket.getaddrinfo":
        host = details[0]
    elif event == "socket.connect" and isinstance(details[1], tuple):
        host = details[1][0]
    else:
        return
    if host not in ("127.0.0.1", b"127.0.0.1"):
        print(f"not loopback: {host}", file=sys.stderr, flush=True)
        raise OSError("only loopback is allowed here")


sys.addaudithook(only_loopback)
"""


@pytest.fixture(autouse=True)
def only_loopback(tmp_path, monkeypatch):
    """ccxt knows many hosts for each exchange. None can be reached from here, and trying one fails the test."""
    folder = tmp_path / "guard"
    folder.mkdir()
    (folder / "sitecustomize.py").write_text(_GUARD)
    monkeypatch.setenv("PYTHONPATH", str(folder))
    look_up, strangers = socket.getaddrinfo, []

    def look_up_loopback(host, *details, **named):
        if host != "127.0.0.1":
            strangers.append(host)
            raise OSError("only loopback is allowed here")
        return look_up(host, *details, **named)

    monkeypatch.setattr(socket, "getaddrinfo", look_up_loopback)
    yield folder / "sitecustomize.py"
    assert not strangers
    for log in tmp_path.glob("log.txt"):
        assert "not loopback" not in log.read_text(errors="replace")
