"""Times of day and recurring moments, as people and cron write them."""

import re
from dataclasses import dataclass
from datetime import datetime, time, tzinfo
from itertools import pairwise

from cronsim import CronSim, CronSimError

_NICKNAMES = {"hourly": "0 * * * *", "daily": "0 0 * * *", "midnight": "0 0 * * *", "weekly": "0 0 * * 0"}
_NICKNAMES |= {"monthly": "0 0 1 * *", "yearly": "0 0 1 1 *", "annually": "0 0 1 1 *"}
_DAY_AFTER = {"1-5": "2-6"} | dict(pairwise(("mon", "tue", "wed", "thu", "fri", "sat", "sun", "mon")))
_SCHEDULE_HELP = "write 'daily 18:00', 'weekdays 18:00', 'weekly mon 09:00' or five cron fields such as '0 18 * * 1-5'"


def parse_time(text: str) -> time:
    match = re.fullmatch(r"(\d\d?)(?:[:.h](\d\d))?\s*(am|pm)?", text.strip().lower())
    if match and (match[2] or match[3]):
        hour, minute = int(match[1]), int(match[2] or 0)
        if match[3] and 1 <= hour <= 12:
            hour = hour % 12 + (12 if match[3] == "pm" else 0)
        if minute < 60 and (hour < 24 or (hour, minute) == (24, 0)):
            return time(hour % 24, minute)
    raise ValueError("expected a time of day such as 07:30 or 22:00")


@dataclass(frozen=True)
class Hours:
    """A daily span on the wall clock, which may cross midnight."""

    start: time
    end: time

    @classmethod
    def parse(cls, text: str) -> "Hours":
        ends = re.split(r"[-\u2013\u2014]|\bto\b", text.lower())
        if len(ends) != 2:
            raise ValueError("expected two times of day, as in 22:00-07:00")
        hours = cls(*map(parse_time, ends))
        if hours.start == hours.end:
            raise ValueError("the two times are the same; write a span such as 22:00-07:00")
        return hours

    def covers(self, now: float, zone: tzinfo) -> bool:
        moment = datetime.fromtimestamp(now, zone).time()
        return self.start <= moment < self.end if self.start < self.end else not self.end <= moment < self.start


@dataclass(frozen=True)
class Schedule:
    """Recurring moments, as cron means them."""

    cron: str

    @classmethod
    def parse(cls, text: str) -> "Schedule":
        words = " ".join(text.lower().split())
        cron = _NICKNAMES.get(words.removeprefix("@"), words)
        if match := re.fullmatch(r"(daily|weekdays|weekly (?:on )?([a-z]{3})[a-z]*) (?:at )?(.+)", words):
            at = parse_time(match[3])
            days = match[2] or ("1-5" if match[1] == "weekdays" else "*")
            if match[3].startswith("24"):
                days = _DAY_AFTER.get(days, days)  # The end of a day is the start of the next.
            cron = f"{at.minute} {at.hour} * * {days}"
        if len(cron.split()) != 5:
            raise ValueError(f"not a schedule; {_SCHEDULE_HELP}")
        try:
            next(CronSim(cron, datetime.now().astimezone()))
        except (CronSimError, StopIteration) as error:
            raise ValueError(f"not a schedule ({str(error).lower() or 'it never comes'}); {_SCHEDULE_HELP}") from None
        return cls(cron)

    def next_after(self, moment: float, zone: tzinfo) -> float:
        times = (due.timestamp() for due in CronSim(self.cron, datetime.fromtimestamp(moment, zone)))
        # Within a repeated hour, the next time on the wall clock can lie in the past.
        return next(due for due in times if due > moment)

    def latest(self, moment: float, zone: tzinfo, count: int) -> list[float]:
        """The last times up to and including this moment, oldest first. Its cost does not grow with the time since."""
        reach = 60.0 * count
        while True:
            times = [self.next_after(moment - reach, zone)]
            while times[-1] <= moment:
                times.append(self.next_after(times[-1], zone))
            if len(times) > count or reach > moment / 4:
                return times[:-1][-count:]
            reach *= 2
