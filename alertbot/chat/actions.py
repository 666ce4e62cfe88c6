"""The commands that change something. They are quick, and block."""

from contextlib import suppress

from alertbot.chat.commands import Answer
from alertbot.control.accounts import MINUTE
from alertbot.control.desk import Desk
from alertbot.control.selection import split_off_account
from alertbot.settings import keyword, unknown
from alertbot.text.wording import clock, count
from alertbot.values import parse_duration


def acknowledge(desk: Desk, argument: str) -> Answer:
    numbers = argument.replace(",", " ").split()
    if not all(number.isdecimal() for number in numbers):
        account, rest = split_off_account(argument, desk.names()["account"])
        if rest:
            how = "Send /ack by itself, with an account's name, or with a number that /status shows."
            return Answer("Nothing was acknowledged", [how])
        numbers = [str(each.alert) for each in desk.status().incidents if each.account == account]
        if not numbers:
            return Answer("Nothing was acknowledged", [f"No alert of {account} is open."])
    answered = desk.acknowledge("a command in the chat", list(map(int, numbers)) or None)
    if not answered:
        return Answer("Nothing was acknowledged", ["That alert is not open." if numbers else "No alert is open."])
    return Answer(f"Acknowledged {count(len(answered), 'alert')}", [each.title for each in answered])


def mute(desk: Desk, argument: str) -> Answer:
    try:
        seconds, name = _length_and_name(argument)
        new = desk.mute(seconds, **_subject(desk, name))
    except ValueError as error:
        return Answer("Nothing was muted", [str(error)])
    until = clock(new.until, desk.zone(), f"{MINUTE} %Z")
    whose = f"The alerts of {new.subject}" if name else "Alerts"
    return Answer(f"Muted until {until}", [f"{whose} are held and come together afterwards. Urgent ones pass. /unmute"])


def unmute(desk: Desk, argument: str) -> Answer:
    try:
        lifted = desk.unmute(**_subject(desk, argument))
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
    raise ValueError("Say for how long, as in /mute 2h. Add an account's or a rule's name to mute only that.")


def _subject(desk: Desk, name: str) -> dict[str, str]:
    """Reads `main`, `account main` or `rule grid`. Empty stands for everything."""
    if not name:
        return {}
    names = desk.names()
    found = [
        {scope: known}
        for scope in names
        for known in names[scope]
        if keyword(name.lstrip("-—")) in (keyword(known), keyword(f"{scope} {known}"))
    ]
    if not found:
        raise ValueError(unknown("account or rule", name, [*names["account"], *names["rule"]]))
    if len(found) > 1:
        raise ValueError(f"An account and a rule have that name. Write 'account {name}' or 'rule {name}'.")
    return found[0]
