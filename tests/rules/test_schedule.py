from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from alertbot.rules.schedule import Hours, Schedule


def moments(text, zone, days=365):
    schedule, at = Schedule.parse(text), datetime(2026, 1, 1, tzinfo=zone).timestamp() - 1
    end = (datetime(2026, 1, 1, tzinfo=zone) + timedelta(days)).timestamp()
    while (at := schedule.next_after(at, zone)) < end:
        yield datetime.fromtimestamp(at, zone)


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/New_York", "Australia/Sydney", "America/Santiago"])
@pytest.mark.parametrize("at", ["00:00", "00:30", "01:30", "02:30", "23:30"])
def test_a_daily_schedule_comes_once_a_day_through_both_clock_changes(zone, at):
    days = [moment.date() for moment in moments(f"daily {at}", ZoneInfo(zone))]
    assert len(days) == len(set(days)) == 365


@pytest.mark.parametrize(
    ("text", "days"),
    [
        ("0 9 * * 1-5", "Thu Fri Mon Tue Wed"),
        ("0 9 * * 7", "Sun"),
        ("0 9 2 * 0", "Fri Sun"),
        ("Weekly Monday 6pm", "Mon"),
        ("weekdays 24:00", "Thu Fri Sat Tue Wed"),
        ("weekdays 00:00", "Thu Fri Mon Tue Wed"),
        ("weekly sun 24:00", "Mon"),
        ("@weekly", "Sun"),
    ],
)
def test_cron_means_what_cron_means(text, days):
    assert " ".join(f"{moment:%a}" for moment in moments(text, UTC, 7)) == days


@pytest.mark.parametrize(("hour", "quiet"), [(21, False), (22, True), (3, True), (7, False)])
def test_quiet_hours_cross_midnight(hour, quiet):
    zone = ZoneInfo("America/Sao_Paulo")
    assert Hours.parse("22:00 - 7am").covers(datetime(2026, 1, 1, hour, tzinfo=zone).timestamp(), zone) == quiet
