"""Who may see the page."""

import hmac
from base64 import b64decode
from contextlib import suppress
from ipaddress import ip_address

from aiohttp import web

from alertbot.config.http import HttpSettings
from alertbot.net import is_loopback_host


def refusal(request: web.Request, settings: HttpSettings) -> web.Response | None:
    if not _is_our_name(request, settings):
        return web.Response(status=403, text="The page is not served under this name. Add it to http.names.\n")
    if settings.token and not hmac.compare_digest(_offered(request), settings.token.get_secret_value().encode()):
        ask = {"WWW-Authenticate": 'Basic realm="alertbot", charset="UTF-8"'}
        if "X-Refresh" in request.headers and "Authorization" in request.headers:
            ask = {}  # An open page says itself that its token has changed. A prompt would only stall it.
        return web.Response(status=401, headers=ask, text="Give http.token as the password, with any user name.\n")
    return None


def _is_our_name(request: web.Request, settings: HttpSettings) -> bool:
    """Another site can point its own name at this machine, and so read the page through a visitor's browser."""
    host = request.headers.get("Host", "").lower()
    name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
    if is_loopback_host(name) or name in (each.lower() for each in (settings.host, *settings.names)):
        return True
    reached_at = request.transport and request.transport.get_extra_info("sockname")
    with suppress(ValueError):
        return bool(reached_at and ip_address(name) == ip_address(reached_at[0]))
    return False


def _offered(request: web.Request) -> bytes:
    scheme, _, token = request.headers.get("Authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        return token.strip().encode(errors="replace")
    try:
        return b64decode(token).partition(b":")[2] if scheme.lower() == "basic" else b""
    except ValueError:
        return b""
