import pytest

from alertbot import Gap


def gap(since=1000, until=2000):
    return Gap(since, until, [], {}, True)


def in_seconds(windows):
    return [(start / 1000, end / 1000) for start, end in windows]


@pytest.mark.parametrize(
    ("until", "since", "windows"),
    [
        (2000, None, [(1000, 1400), (1400, 1800), (1800, 2000)]),
        (1400, None, [(1000, 1400)]),
        (1000, None, [(1000, 1000)]),
        (1000, 500, [(500, 900), (900, 1000)]),
        (1000, 1001, []),
    ],
)
def test_windows(until, since, windows):
    assert in_seconds(gap(until=until).windows(400, since)) == windows
    assert in_seconds(gap(until=until).unread("list", 400, since)) == windows[::-1]


@pytest.mark.parametrize(
    ("marks", "unread"),
    [
        pytest.param([], [(1000, 2000)], id="nothing"),
        pytest.param([(1000, 2000)], [(1700, 2000)], id="the last five minutes are read again"),
        pytest.param([(1800, 2000)], [(1000, 2000)], id="so a mark in them counts for nothing"),
        pytest.param([(1200, 1300), (1500, 1600)], [(1600, 2000), (1300, 1500), (1000, 1200)], id="apart"),
        pytest.param([(1500, 2000), (1200, 1500)], [(1700, 2000), (1000, 1200)], id="touching"),
        pytest.param([(1300, 1400), (1200, 1600)], [(1600, 2000), (1000, 1200)], id="one inside another"),
        pytest.param([(100, 500)], [(1000, 2000)], id="before the gap"),
        pytest.param([(100, 500), (900, 1100)], [(1100, 2000)], id="across its start"),
    ],
)
def test_what_is_unread(marks, unread):
    marked = gap()
    for start, end in marks:
        marked.mark_read("list", start * 1000, end * 1000)
    assert (in_seconds(marked.unread("list")), in_seconds(marked.unread("other"))) == (unread, [(1000, 2000)])
