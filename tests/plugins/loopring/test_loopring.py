"""What is special to Loopring."""

from alertbot.testing import wait_until
from alertbot_loopring.simulator import LoopringSimulator
from alertbot_loopring.venue import Loopring
from tests.helpers import replay, run_replay
from tests.plugins.asking import catch_up


def loopring(**fields):
    data = {"hash": "0x1", "market": "ETH-USDC", "side": "SELL", "status": "processed", "size": "1" + "0" * 18}
    data |= {"filledSize": "1" + "0" * 18, "filledVolume": "2000000000", "filledFee": "4000000"}
    return {"topic": {"topic": "order"}, "ts": 1797775391000, "data": data | fields}


def test_loopring_scales_exactly_and_charges_the_token_received(tmp_path):
    huge = "123456789012345678901234567890123456"
    frames = [loopring(), loopring(hash="0x2", market="AMM-LRC-GUSD", side="buy", size=huge, filledSize=huge)]
    first, second = (alert["order"] for alert in replay(tmp_path, frames, account="ring"))
    assert (first["average_price"], first["fees"]) == ("2000", {"USDC": "4"})
    assert (second["filled"], second["value"]) == ("123456789012345678.901234567890123456", "20000000")
    assert second["fees"] == {"LRC": "0.000000000004"}


def test_loopring_is_filled_only_when_its_status_says_so(tmp_path):
    alerts = replay(tmp_path, [loopring(status="processing"), loopring(filledSize="2" + "0" * 18)], account="ring")
    assert [(alert["kind"], alert["order"]["filled"]) for alert in alerts] == [("partial_fill", "1"), ("fill", "2")]


def test_loopring_never_guesses_decimals(tmp_path):
    result = run_replay(tmp_path, [loopring(market="NEW-USDC")], account="ring", status=1)
    assert not result.stdout
    assert "decimals: {NEW: N}" in result.stderr


def test_loopring_answers_pings_and_learns_decimals_from_the_api(file, start, inbox):
    with LoopringSimulator() as venue:
        file["accounts"]["main"] = venue.account() | {"markets": "eth/gusd", "requests_per_second": 500}
        start()
        wait_until(lambda: venue.pongs >= 3)
        venue.fill(venue.place(quote="GUSD"))
        assert inbox.wait_for("Bought 2 ETH at 2,500 GUSD")
        assert venue.connections == 1


def test_a_list_that_ignores_its_offset_is_incomplete():
    with LoopringSimulator() as simulator:
        for _ in range(60):
            simulator.place()
        routes = simulator.routes()
        orders = routes["GET /api/v3/orders"]
        routes["GET /api/v3/orders"] = lambda r: orders(r.clone(rel_url=r.rel_url.update_query(offset=0)))
        simulator.routes = lambda: routes
        result = catch_up(Loopring, simulator)
        assert "incomplete" in str(result.error)
        assert len(result.orders) == 50
