"""Keeps secrets out of everything that the process writes. The list is process-wide, as logging is."""

import re
from urllib.parse import quote, unquote

# Replacing anything shorter would mangle ordinary words, and no real credential is that short.
SHORTEST_SECRET = 6

_secrets: list[str] = []


def hide(secret: str) -> None:
    global _secrets
    new = {form for form in (secret, quote(secret, safe=""), unquote(secret)) if len(form) >= SHORTEST_SECRET}
    if not new.issubset(_secrets):
        _secrets = sorted(new.union(_secrets), key=len, reverse=True)


def hide_url(url: str) -> None:
    """Hide a URL and each part of it that could be a token or a password."""
    hide(url)
    if password := re.search(r"://[^/:@]*:([^/]+)@", url):
        hide(password[1])
    # The host stays readable, but only where it is one: many services put a token in its place.
    host = re.match(r"(?:https?|jsons?|forms?|xmls?|mailtos?)://(?:[^/]*@)?([^/:?]+)", url, re.IGNORECASE)
    for part in re.split(r"[/:@&]|[?&]\w+=", url.partition("://")[2] or url):
        if len(part) >= 8 and not (host and part == host[1]):
            hide(part)


def redact(text: str) -> str:
    for secret in _secrets:
        if secret in text:
            text = text.replace(secret, "***")
    return text


def describe(error: BaseException) -> str:
    """One short, safe line about an exception."""
    text = " ".join(redact(str(error)).split())[:400]
    return f"{type(error).__name__}: {text}" if text else type(error).__name__
