import re

from hypothesis import given
from hypothesis import strategies as st

from alertbot.delivery.batching import batch
from alertbot.delivery.merging import single
from alertbot.delivery.transport import open_transports
from alertbot.store.items import Details, Item

NUMBER = re.compile(r"[+-]?\d[\d,.]*")


def service(url):
    return open_transports(url)[0].service


SMS = service(f"twilio://AC{'a' * 32}:{'b' * 32}@15551230000/15551230001")
SLACK = service("slack://T0/B0/token")


def item(number=1, title="t", body="b", line="l", kind="fill", side="buy", tone="buy", silent=False):
    details = Details(tone, silent, {"order": {"side": side, "symbol": "BTCUSDT"}})
    return Item(number, 0, "a", "r", title, body, line, False, False, kind, details)


def test_long_text_is_split_at_line_ends_and_loses_nothing():
    lines = [f"line {n} " + "&é😀" * 20 for n in range(100)]
    parts = single(item(title="Digest", body="\n".join(lines)), SLACK).parts
    assert [line for part in parts for line in part.body.splitlines()] == lines
    merged = [each.parts[0] for each in batch([item(n, line=line) for n, line in enumerate(lines)], SLACK)]
    assert [line for part in merged for line in part.body.splitlines()] == lines
    assert [[part.silent for part in each[:2]] for each in (parts, merged)] == [[False, True]] * 2
    assert max(len(part.body.replace("&", "&amp;").encode()) for part in parts + merged) < 8000


_AMOUNTS = st.lists(st.decimals(-(10**9), 10**9, places=8).map(lambda n: f"at {n:,f} USDT"), min_size=1, max_size=12)


@given(_AMOUNTS, _AMOUNTS, st.sampled_from([" ", " · ", "/"]))
def test_an_sms_cuts_no_number(title, body, separator):
    title, body = separator.join(title), separator.join(body)
    parts = single(item(title=title, body=body), SMS).parts
    texts = [re.sub(r"\(\d+/\d+\)", "", f"{part.title}\n{part.body}") for part in parts]
    assert set(NUMBER.findall("\n".join(texts))) == set(NUMBER.findall(f"{title} {body}"))
    assert max(len(f"{part.title}\r\n{part.body}") for part in parts) <= 160


def test_a_merged_title_sums_up_and_the_gravest_tone_wins():
    items = [item(), item(silent=True), item(side="sell", tone="loss"), item(kind="cancel", tone="info")]
    (letter,) = batch(items, SLACK)[0].parts
    assert (letter.title, letter.tone) == ("4 alerts: 2 bought, 1 sold, 1 cancelled · BTCUSDT", "loss")
    assert (letter.silent, batch([item(silent=True)] * 2, SLACK)[0].parts[0].silent) == (False, True)


def test_the_longest_title_stays_a_title_where_there_is_room():
    services = [SLACK, service("json://127.0.0.1"), service("mailto://127.0.0.1?from=a@example.test")]
    assert {single(item(title="t" * 250), each).parts[0].title for each in services} == {"t" * 250}
