"""Asks for the time zone and for quiet hours."""

import re
from zoneinfo import available_timezones

from alertbot.config.model import machine_zone
from alertbot.install import prompts
from alertbot.rules.schedule import Hours
from alertbot.settings import closest, keyword


def ask_zone() -> str:
    zones = _zones()
    usual = zones.get(keyword(str(machine_zone())), "UTC")

    def fault(answer: str) -> str | None:
        if keyword(answer) in zones:
            return None
        # The name that is spelt most like CET or UTC+2 lies somewhere else.
        is_a_code = len(answer) <= 4 or re.search(r"\d", answer)
        similar = None if is_a_code else closest(answer, zones)
        guess = f"Did you mean {zones[similar]}? If not, name" if similar else "Name"
        return f"{guess} a capital or a large city in your zone, such as Berlin, New York or Kolkata."

    answer = prompts.text(f"Time zone, or a large city in it (Enter for {usual})", optional=True, check=fault)
    return zones.get(keyword(answer), usual)


def _zones() -> dict[str, str]:
    """By whole name and by city. One such as EST or Etc/GMT+3 is left out, since it misleads."""
    names = sorted(name for name in available_timezones() if "/" in name and not name.startswith("Etc/"))
    return {keyword(form): name for name in [*names, "UTC"] for form in (name, name.rpartition("/")[2])}


def ask_quiet_hours() -> str | None:
    prompts.say("In quiet hours, such as 23:00-07:00, alerts wait and then come as one. Warnings of danger still ring.")
    answer = prompts.text("Quiet hours (Enter for none)", optional=True, check=_hours_fault)
    if not answer:
        return None
    hours = _hours(answer)
    return f"{hours.start:%H:%M}-{hours.end:%H:%M}"


def _hours(answer: str) -> Hours:
    """Whole hours, as in 23-7, are taken too."""
    return Hours.parse(re.sub(r"^(\d\d?) ?- ?(\d\d?)$", r"\1:00-\2:00", answer))


def _hours_fault(answer: str) -> str | None:
    try:
        _hours(answer)
    except ValueError as error:
        return str(error)
    return None
