"""Makes up a URL for a service from the templates that its Apprise plugin declares."""

import json
import random
import re
from urllib.parse import quote

import apprise

_UUID = "8b799edf-6f98-4d3a-9be7-2862fb4e5752"
_SHAPES = [
    *(("a1b2c3d4" * 16)[:size] for size in (32, 8, 10, 12, 16, 20, 24, 25, 26, 30, 36, 40, 48, 64)),
    *("abcdefgh", "12345678", "15551230001", _UUID, "me@example.test", "us-east-1", "123456789:abcdefgh"),
    *(f"{prefix}{'a1b2c3d4' * 4}" for prefix in ("AC", "SG.", "xoxb-", "AT_", "UID_", "PDU1T", "sk_", "SCT", "V2")),
]
_TARGETS = [
    ("15551230001", "15551230002"),
    ("61412345671", "61412345672"),
    ("one@example.test", "two@example.test"),
    ("first", "second"),
    ("#first", "#second"),
    ("@first", "@second"),
    ("DF1ABC", "DF2ABC"),
    ("a1" * 16, "b2" * 16),
    (_UUID, _UUID.replace("8b", "9c")),
]
_RECIPIENT_LISTS = ("targets", "channels", "devices", "groups", "rooms", "users", "topics", "phones")
_TOKENS = dict.fromkeys(("access_token", "token", "accessJwt", "refreshJwt", "id", "user_id", "event_id"), "abc")
#: Holds what most services look for in a login's or a send's answer.
ANSWER = json.dumps(
    _TOKENS
    | {"ok": True, "success": True, "status": "success", "result": "success", "code": 0, "errcode": 0}
    | {"expires_in": 3600, "room_id": "!room:example.test", "joined_rooms": ["!room:example.test"], "channel": "C1"}
    | {"AccessToken": "abc", "Id": "abc", "User": {"Id": "abc"}, "did": "did:plc:abc"}
    | {"data": {"authToken": "abc", "userId": "abc"}}
).encode()


def urls_for(plugin):
    """One that Apprise takes, and if it can the same with two recipients. None for what cannot be built."""
    details, chance = apprise.plugins.details(plugin), random.Random(1)
    templates = sorted(details["templates"], key=lambda template: ("{targets}" not in template, template.count("{")))
    lone = None
    for template in templates:
        for attempt in range(40):
            names = re.findall(r"{(\w+)}", template)
            values = {name: _value(name, details["tokens"].get(name, {}), attempt, chance) for name in names}
            targets = [quote(target, safe="@") for target in _TARGETS[attempt % len(_TARGETS)]]
            url, pair = (template.format(**values | {"targets": "/".join(targets[:size])}) for size in (1, 2))
            if _instance(url, plugin) is not None:
                if "targets" not in names:
                    return lone or url, None
                if (both := _instance(pair, plugin)) is not None and len(both) == 2:
                    return url, pair
                lone = lone or url
        if lone:
            break
    return lone, None


def _instance(url, plugin):
    try:
        options = apprise.plugins.url_to_dict(url)
        instance = plugin(**options)
    except Exception:
        return None
    # Most plugins drop a recipient that they cannot read, and carry on.
    lists = [getattr(instance, name) for name in _RECIPIENT_LISTS if hasattr(instance, name)]
    all_dropped = options.get("targets") and "targets" in plugin.template_tokens and lists and not any(lists)
    return None if all_dropped else instance


def _value(name, token, attempt, chance):
    if token.get("values"):
        return sorted(token["values"])[0]
    if name in ("host", "port"):
        return "example.test" if name == "host" else "8080"
    shapes = _SHAPES
    if pattern := token.get("regex"):
        shapes = [shape for shape in _SHAPES if re.match(pattern[0], shape, re.IGNORECASE)] or _SHAPES
    if attempt >= 2 * len(_TARGETS):
        return chance.choice(shapes)
    if re.search("phone|source|from", name) and "email" not in name:
        return "15551230000"
    return "me@example.test" if "email" in name else shapes[0]
