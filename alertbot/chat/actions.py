"""The commands that change something. They are quick, and block."""

from contextlib import suppress

from alertbot.chat.commands import Answer
from alertbot.control.accounts import MINUTE, BadRequest
from alertbot.control.desk import Desk
from alertbot.settings import keyword, unknown
from alertbot.text.wording import clock, count
from alertbot.values import parse_duration


def acknowledge(desk: Desk, argument: str) -> Answer:
    words = argument.replace(",", " ").split()
    if all(word.isdecimal() for word in words):
        numbers = list(map(int, words))
    else:
        try:
            numbers = desk.open_alerts(desk.select(argument))
        except BadRequest as refusal:
            how = "Send /ack by itself, with an account or a symbol, or with a number that /status shows."
            return Answer("Nothing was acknowledged", [str(refusal), how])
        if not numbers:
            return Answer("Nothing was acknowledged", [f"No alert of {argument} is open."])
    answered = desk.acknowledge("a command in the chat", numbers or None)
    if not answered:
        return Answer("Nothing was acknowledged", ["That alert is not open." if numbers else "No alert is open."])
    return Answer(f"Acknowledged {count(len(answered), 'alert')}", [each.title for each in answered])


def mute(desk: Desk, argument: str) -> Answer:
    try:
        seconds, name = _length_and_name(argument)
        mutes = [desk.mute(seconds, **subject) for subject in _subjects(desk, name)]
    except ValueError as error:
        return Answer("Nothing was muted", [str(error)])
    until = clock(mutes[0].until, desk.zone(), f"{MINUTE} %Z")
    whose = f"The alerts of {' and '.join(each.subject for each in mutes)}" if name else "Alerts"
    return Answer(f"Muted until {until}", [f"{whose} are held and come together afterwards. Urgent ones pass. /unmute"])


def unmute(desk: Desk, argument: str) -> Answer:
    try:
        lifted = [each for subject in _subjects(desk, argument) for each in desk.unmute(**subject)]
    except ValueError as error:
        return Answer("Nothing was unmuted", [str(error)])
    if not lifted:
        return Answer("Nothing was muted", [])
    return Answer("Unmuted", [f"Lifted the mute on {each.subject}" for each in lifted])


def _length_and_name(argument: str) -> tuple[float, str]:
    """The length of time may stand first or last, and either may have several words."""
    words = argument.split()
    for size in range(len(words), 0, -1):
        for length, name in ((words[:size], words[size:]), (words[-size:], words[:-size])):
            with suppress(ValueError):
                return parse_duration(" ".join(length)), " ".join(name)
    raise ValueError("Say for how long, as in /mute 2h. Add an account, a rule or a symbol to mute only that.")


def _subjects(desk: Desk, name: str) -> list[dict[str, str]]:
    """Reads `main`, `account main`, `rule grid` or `BTC`, which can be several symbols. Empty stands for everything."""
    if not name:
        return [{}]
    names = desk.names()
    found = [
        {scope: known}
        for scope in names
        for known in names[scope]
        if keyword(name.lstrip("-—")) in (keyword(known), keyword(f"{scope} {known}"))
    ]
    if not found:
        return [{"symbol": symbol} for symbol in _symbols(desk, name, [*names["account"], *names["rule"]])]
    if len(found) > 1:
        raise ValueError(f"An account and a rule have that name. Write 'account {name}' or 'rule {name}'.")
    return found


def _symbols(desk: Desk, name: str, other_names: list[str]) -> list[str]:
    try:
        wanted = desk.select(name.removeprefix("symbol "))
    except BadRequest:
        raise ValueError(unknown("account, rule or symbol", name, other_names)) from None
    if wanted.account or not wanted.symbols:
        raise ValueError("A mute is for an account or for a symbol, and not for both. Name one of them.")
    return wanted.symbols
