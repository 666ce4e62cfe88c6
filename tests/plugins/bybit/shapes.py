"""Plays each everyday shape of order through the real process, on the stream and then in an outage."""

from alertbot.testing import wait_until
from tests.helpers import mentions

BODY = (
    "order {{ order.id }}: {{ kind }} {{ order.side }} {{ order.filled | number }}"
    " at {{ order.average_price | number }}"
    "{% for coin, fee in order.fees.items() %} fee {{ fee | number }} {{ coin }}{% endfor %}"
    " profit {{ order.realised_profit | number }} stop {{ order.stop | default('none') }};"
)
INVERSE = {"market": "inverse", "quote": "USD"}
EXPECTED = {
    "market buy": "fill buy 0.02 at 50,000 fee 0.000004 BTC profit unknown stop none",
    "sale": "fill sell 0.02 at 50,000 fee 0.2 USDT profit unknown stop none",
    "partial cancel": "partial_cancel buy 0.5 at 50,000 fee 0.0001 BTC profit unknown stop none",
    "one-way close": "fill sell 1 at 50,100 fee 10.02 USDT profit 100 stop none",
    "hedged close": "fill buy 1 at 1,900 fee 0.38 USDT profit 100 stop none",
    "inverse close": "fill sell 1,000 at 50,000 fee 0.000004 BTC profit 0.005 stop none",
    "stop": "fill sell 1 at 49,000 fee 9.8 USDT profit -1,000 stop stop_loss",
    "liquidation": "liquidation sell 1 at 45,000 fee 9 USDT profit -5,000 stop none",
}


def play(venue, market_buy, stop_out, liquidate):
    """Returns each shape's order. The last three arguments are what each venue has its own words for."""

    def trade(*terms, **fields):
        return venue.fill(venue.place(*terms, **fields))

    orders = {"market buy": trade("buy", "0.02", "50000", market="spot", details=market_buy)}
    orders["sale"] = trade("sell", "0.02", "50000", market="spot")
    orders["partial cancel"] = venue.cancel(venue.fill(venue.place("buy", "2", "50000", market="spot"), "0.5"))
    trade("buy", "3", "50000")
    orders["one-way close"] = trade("sell", "1", "50100")
    trade("sell", "1", "2000", base="ETH", position_side="short")
    orders["hedged close"] = trade("buy", "1", "1900", base="ETH", position_side="short")
    trade("buy", "1000", "40000", **INVERSE)
    orders["inverse close"] = trade("sell", "1000", "50000", **INVERSE)
    return orders | {"stop": stop_out(), "liquidation": liquidate()}


def check(venue, inbox, file, start, **own):
    file["accounts"] = {"main": venue.account() | {"requests_per_second": 1000, "catch_up_every": "1h"}}
    file["rules"] = [{"name": "ended", "when": ["fill", "partial_cancel", "liquidation"], "body": BODY}]

    def expect(orders):
        for shape, order in orders.items():
            inbox.wait_for(f"order {order}: {EXPECTED[shape]};")

    start()
    live = play(venue, **own)
    expect(live)
    with venue.unreachable():
        wait_until(lambda: not venue.subscribers)
        late = play(venue, **own)
    expect(late)
    inbox.wait_for(f"order {venue.fill(venue.place())}:")
    for shape, order in (*live.items(), *late.items()):
        kind = EXPECTED[shape].split()[0]
        assert mentions(inbox, f"order {order}: {kind} ") == 1, shape
