"""All that reaches into urllib3, which has no public way to connect without a request.

Any of it may fail on another release. That costs only the connection that would have been ready.
"""

import socket
import ssl
from contextlib import suppress
from typing import Any

import requests


def connect(session: requests.Session, origin: str, timeout: float) -> None:
    """Leaves an idle connection in the session. It raises if that cannot be done."""
    adapter: Any = session.get_adapter(origin)
    pool = adapter.get_connection_with_tls_context(requests.Request("GET", origin).prepare(), True)
    connection = pool._get_conn()
    connection.timeout = timeout
    connection.connect()
    pool._put_conn(connection)


def idle_socket(session: requests.Session) -> socket.socket | None:
    with suppress(Exception):
        for adapter in session.adapters.values():
            pools = adapter.poolmanager.pools  # type: ignore[attr-defined]
            for key in pools.keys():  # noqa: SIM118 (it cannot be iterated over)
                latest = pools[key].pool.queue[-1]
                if latest and isinstance(latest.sock, socket.socket):
                    return latest.sock
    return None


def is_open(idle: socket.socket | None) -> bool:
    """Reading also takes in TLS session tickets, which urllib3 would mistake for the end of the connection."""
    if idle is None:
        return False
    timeout = idle.gettimeout()
    try:
        idle.setblocking(False)
        idle.recv(1)
    except (BlockingIOError, ssl.SSLWantReadError):
        idle.settimeout(timeout)
        return True
    except OSError:
        pass
    with suppress(OSError):
        idle.shutdown(socket.SHUT_RDWR)  # So that urllib3, too, sees that it has ended.
    return False
