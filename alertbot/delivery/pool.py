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


def idle_sockets(session: requests.Session) -> list[socket.socket]:
    found = []
    with suppress(Exception):
        adapters: list[Any] = list(session.adapters.values())
        for manager in (
            each for adapter in adapters for each in (adapter.poolmanager, *adapter.proxy_manager.values())
        ):
            for key in manager.pools.keys():  # noqa: SIM118 (it cannot be iterated over)
                found += [each.sock for each in manager.pools[key].pool.queue if each and each.sock]
    return found


def is_open(idle: socket.socket) -> bool:
    """Reading also takes in TLS session tickets, which urllib3 would mistake for the end of the connection."""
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
