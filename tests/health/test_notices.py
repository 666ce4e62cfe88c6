import pytest

from tests.health.rig import notices_into


@pytest.mark.parametrize(("later", "times"), [(86400, 1), (86401, 2), (-86401, 2)])
def test_a_warning_comes_again_after_a_day(later, times):
    alerts, now = [], [1e9]
    notices = notices_into(alerts, lambda: now[0])
    for _ in range(2):
        notices.warn_about_account("main", "odd")
        now[0] += later
    assert len(alerts) == times


def test_a_reload_forgets_warnings_and_the_troubles_of_what_is_gone():
    kept = ["channel a", "commands b", "failed main", "orphans gone", "account gone: down", "state unsaved"]
    told = dict.fromkeys([*kept, "channel gone", "commands gone", "failed gone", "warning a"], "1")
    notices_into([], float, told).forget_what_is_gone()
    assert list(told) == kept


def test_news_of_a_channel_goes_to_the_others_and_an_end_is_told_only_after_a_beginning():
    notices = notices_into(alerts := [], lambda: 1.0)
    for _ in range(2):
        notices.end("channel a", "works")
        notices.begin("channel a", "fails", "", avoid="a")
        notices.begin("channel a", "fails", "", avoid="a")
    assert [(each.title, each.channels) for each in alerts] == [
        ("fails", ("b",)),
        ("works", ("a", "b")),
        ("fails", ("b",)),
    ]
