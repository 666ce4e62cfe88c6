"""What is special to Ripio."""

import pytest

from alertbot_ripio.simulator import RipioSimulator
from alertbot_ripio.venue import Ripio
from tests.helpers import kinds, replay


def test_ripio_sees_a_fill_too_small_for_executed_amount(tmp_path):
    body = {"id": "1", "pair": "BTC_BRL", "side": "buy", "amount": 1, "executed_amount": 0, "remaining_amount": 0.99991}
    frames = [{"topic": "order_status", "body": body | {"status": s}} for s in ("executed_partially", "canceled")]
    assert [(a["kind"], a["order"]["filled"]) for a in replay(tmp_path, frames, account="rio")] == [
        ("partial_fill", "0.00009"),
        ("partial_cancel", "0.00009"),
    ]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("POST/trade/ticket", "dtlgDemR+WztiUwDYoKKNTFxfSPp6h7yeLu3e2iU/oQ="),
        ("POST/v4/ticket", "qdcjSzxAxXsc1a+ebHuBuf+RrdEGL6rXFpfS9eqko4A="),
        ("GET/trade/orders", "bq916udSWLBCkTo+nu5PVWt/SVSaUBLyB4bRkqooMuM="),
        ("GET/trade/orders/AAAAAAAA-0000-4000-8000-000000000001", "mNMjgEbA23HqsMBCdwUeiyM1Pw6D2CNY/FTB5T+WevA="),
    ],
)
def test_ripio_signature(text, expected):
    settings = Ripio.Settings(venue="ripio", api_key="k", api_secret="made-up-secret-0123456789")
    assert Ripio(settings).signature(f"1790000000000{text}") == expected


@pytest.mark.parametrize("step", [1, -1])
def test_ripio_joins_order_and_trade_in_either_order_and_case(tmp_path, step):
    uuid, size = "abcdefab-0000-4000-8000-000000000001", "0.123456789012345678901"
    status = f'''{{"id":9,"topic":"order_status","body":{{"id":"{uuid}","pair":"ETH_BRL","side":"sell","amount":0,
        "status":"executed_completely","executed_amount":{size},"average_execution_price":0}}}}'''
    trade = f'''{{"id":1,"topic":"user_trades","body":{{"trade":{{"id":"t","pair_code":"ETH_BRL","amount":{size},
        "taker_or_maker":"taker","taker_order_id":"{uuid.upper()}","price":1.2e4,"fee":7,"fee_currency":"BRL"}}}}}}'''
    rules = "rules: [{when: [fill, fee_threshold: {above: 5 BRL}]}]"
    alerts = replay(tmp_path, [text.replace("\n", "") for text in (status, trade)[::step]], account="rio", rules=rules)
    assert kinds(alerts) == ["fill", "fee_threshold"]
    assert (alerts[1]["order"]["filled"], alerts[1]["order"]["average_price"]) == (size, "12000")


def test_ripio_keeps_to_one_request_a_second_and_takes_a_jump_in_the_id_as_a_hint(file, start, inbox):
    with RipioSimulator() as venue:
        venue.least_interval, venue.pairs = 1, ("ETH_BRL",)
        file["accounts"]["main"] = venue.account()
        start()
        seen = venue.place()
        venue.dropping_data = True
        missed = venue.fill(venue.place())
        venue.frames(venue.subscribers[0], venue.orders[missed], None)
        venue.dropping_data = False
        venue.fill(seen)
        assert "fee 0.0004 ETH" in inbox.wait_for(missed, "Late").body
        assert venue.throttled == 0
