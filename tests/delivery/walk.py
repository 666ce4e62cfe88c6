"""Sends through every service in Apprise's registry, and prints what came of each as JSON.

It runs as a process of its own, because its guard cannot be taken off again. The guard refuses every lookup, every
connection but to the catch-all, and every other program. HTTP requests are readdressed before they reach a socket.
"""

import json
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

import apprise
from requests.adapters import HTTPAdapter

from alertbot.delivery.services.base import sends_by_http
from alertbot.delivery.transport import open_transports
from tests.delivery.made_up import ANSWER, urls_for

TEXTS = [("Alphatitle", "Alphabody"), ("Bravotitle", "Bravobody")]
_LOOKUPS = ("socket.gethostbyname", "socket.gethostbyaddr", "socket.getnameinfo")
_OTHER_WAYS_OUT = ("socket.sendto", "socket.sendmsg", "socket.bind", "subprocess.Popen", "os.system", "os.posix_spawn")

# A plugin that is let go may log out, which the catch-all would take for a request of a later service.
_KEPT = []


class CatchAll(BaseHTTPRequestHandler):
    seen, status, page = [], 200, b""

    def answer(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        headers = dict(self.headers.items())
        self.seen.append({"url": headers.pop("X-Meant-For"), "headers": headers, "body": body.decode(errors="replace")})
        self.send_response(self.status)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(self.page)))
        self.end_headers()
        self.wfile.write(self.page)

    do_GET = do_POST = do_PUT = do_PATCH = do_DELETE = answer

    def log_message(self, *arguments):
        pass


def confine(address):
    def guard(event, arguments):
        elsewhere = (event == "socket.getaddrinfo" and arguments[:2] != address) or (
            event == "socket.connect" and arguments[1] != address
        )
        if elsewhere or event in _LOOKUPS or event in _OTHER_WAYS_OUT:
            raise PermissionError(f"{event} is refused")

    sys.addaudithook(guard)
    plain_send = HTTPAdapter.send

    def send(adapter, request, **options):
        local = request.copy()
        local.headers["X-Meant-For"] = request.url
        local.url = f"http://{address[0]}:{address[1]}{urlsplit(request.url).path}"
        return plain_send(adapter, local, **options | {"proxies": {}, "cert": None, "verify": True})

    HTTPAdapter.send = send


def send(transport, text, status, page):
    CatchAll.seen, CatchAll.status, CatchAll.page = [], status, page
    return {"verdict": transport.send(*text).verdict, "requests": CatchAll.seen}


def try_service(plugin):
    url, pair = urls_for(plugin)
    if not url:
        return {}
    try:
        transport = open_transports(url)[0]
    except ValueError as error:
        return {"url": url, "refusal": str(error)}
    _KEPT.append(transport)
    result = {"url": url}
    if pair:
        result["queues"] = len(open_transports(pair))
    # Others reach the desktop, a device or the system's log through libraries that the guard cannot see into.
    if sends_by_http(plugin):
        # Services differ in what they take for success.
        for status, page in ((200, ANSWER), (200, b"ok"), (201, ANSWER), (202, ANSWER), (204, b"")):
            if (first := send(transport, TEXTS[0], status, page))["verdict"] == "sent":
                break
        else:
            status, page = 200, ANSWER
            first = send(transport, TEXTS[0], status, page)
        result["sends"] = [first, send(transport, TEXTS[1], status, page)]
        result["failures"] = [send(transport, TEXTS[0], failing, b"{}") for failing in (429, 503)]
    return result


def main():
    server = ThreadingHTTPServer(("127.0.0.1", 0), CatchAll)
    confine(server.server_address)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    sleeps = []
    sys.modules["time"].sleep = sleeps.append
    results = {}
    for plugin in apprise.NotificationManager().plugins():
        sleeps.clear()
        results[plugin.__name__.removeprefix("Notify")] = try_service(plugin) | {"slept": sum(sleeps)}
    print(json.dumps(results))


if __name__ == "__main__":
    main()
