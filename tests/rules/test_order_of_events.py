import pytest
from msgspec.structs import replace

from alertbot import TimeChange
from tests.helpers import HEAD, cli, order
from tests.rules.bench import NOON


def result(bench, id, profit, at, **change):
    closed = order(id=id, filled=2, average_price=100, market="linear", realised_profit=profit, updated=NOON + at)
    return bench.matcher.match(replace(bench.tracker.apply(closed, NOON), account_id="id", **change), bench.tracker)


@pytest.mark.parametrize(("gain_at", "reached"), [(1, []), (5, []), (9, ["600 USDT"])])
def test_a_loss_that_comes_before_the_catch_up_has_ended_is_judged_in_its_place(bench, gain_at, reached):
    bench.load("{when: {loss_budget: {above: 500 USDT}}}")
    assert result(bench, "1", -600, 5, in_order=False) == []
    bench.load("{when: {loss_budget: {above: 500 USDT}}}")
    assert result(bench, "2", 2000, gain_at, in_order=False, late=True) == []
    assert bench.matcher.account_times("main", "id") == [NOON + max(5, gain_at)]
    alerts = bench.matcher.match(TimeChange(account="main", account_id="id", now=NOON + 10), bench.tracker)
    assert [alert.title.split("reached ")[1].split(", over")[0] for alert in alerts] == reached
    assert len(result(bench, "3", -2000, 20)) == (not reached)


def test_a_catch_up_that_keeps_failing_does_not_silence_a_loss_budget(bench):
    bench.load("{when: {loss_budget: {above: 500 USDT}}}")
    assert [len(result(bench, str(at), -600, at, in_order=False)) for at in (0, 60, 130)] == [0, 0, 1]


def test_a_stop_filtered_on_its_result_fires_when_it_has_filled(bench):
    bench.load("{when: stop_loss, where: {pnl: {below: -100}}}")
    assert bench.order(stop="stop_loss", triggered=True, filled=0, average_price=None) == []
    assert bench.order(stop="stop_loss") == []
    told = bench.order(stop="stop_loss", realised_profit=-400)
    assert told == ["Stop-loss hit: Bought 2 BTC at 100 USDT · -400 USDT"]


def test_a_total_that_rises_after_a_partial_cancel_is_corrected(bench):
    bench.load("{when: partial_cancel}")
    titles = [bench.order(status="cancelled", quantity=5, filled=filled) for filled in (1, 2, 2)]
    assert titles[1:] == [["Bought 2 of 5 BTC at 100 USDT, rest cancelled (correction: not 1)"], []]


def test_an_example_is_played_step_by_step_and_can_be_a_round_trip(tmp_path):
    (tmp_path / "r.yaml").write_text(f"""{HEAD}
rules:
  - {{name: stopped, when: stop_loss, where: {{pnl: {{below: -100}}}}}}
  - {{name: never, when: triggered, where: {{pnl: {{below: -100}}}}}}
  - {{name: lost, when: position_closed, where: {{net: {{below: -$100}}, side: long, symbol: BTCUSDT}}}}
  - when: placed
examples:
  - {{order: {{market: linear, side: sell, stop: stop_loss, pnl: -400}}, fires: stopped}}
  - {{round_trip: {{entry_price: 1000, exit_price: 905, fees: 6}}, fires: lost}}
  - {{round_trip: {{entry_price: 1000, exit_price: 905, fees: 4}}}}
""")
    assert "Examples that hold: 3 of 3" in cli("test", "-c", tmp_path / "r.yaml").stdout


def test_a_placed_stop_says_what_it_is_and_a_budget_is_not_called_a_liquidation(bench):
    bench.load("{when: [placed, {loss_budget: {above: 1 USDT}}]}")
    placed = bench.order(stop="stop_loss", side="sell", trigger_price=90, filled=0, average_price=None)
    assert placed == ["Placed: sell 2 BTC · stop loss at 90"]
    assert bench.order(id="2", forced="liquidation", filled=0, average_price=None) == []
    assert bench.order(id="2", forced="liquidation", realised_profit=-5)[0].startswith("Losses on main")
