from alertbot.testing import wait_until
from tests.helpers import mentions


def test_silence_cooldown_and_locale_across_a_kill(start, file, bybit, inbox):
    file["locale"] = "pt_BR"
    file["rules"] = [{"when": "fill", "cooldown": "5s"}, {"when": {"silence": {"for": "2s"}}}]
    file["rules"].append({"when": "cancel", "where": {"ordered_value": {"below": "20.000"}}})
    file["rules"].append({"name": "saved", "when": "placed", "where": {"client_id": "mark"}})
    bot = start()
    assert "20.000 is read as 20" in bot.log
    wait_until(lambda: mentions(inbox, "No fills on main") == 1)

    orders = [bybit.fill(bybit.place()) for _ in range(3)]
    inbox.wait_for(bybit.place(client_id="mark"))
    bot.kill()
    start()
    for order in orders:
        inbox.wait_for(order)
    assert (mentions(inbox, "Bought"), mentions(inbox, "60.000 USDT") >= 3) == (3, True)
    assert mentions(inbox, "2 held alerts") == 1
    wait_until(lambda: mentions(inbox, "No fills on main") == 2)


def test_silence_is_not_claimed_for_a_time_that_was_not_seen(start, file, bybit, inbox):
    file["rules"] = [{"when": "fill"}, {"when": {"silence": {"for": "3s"}}}]
    file["health"] = {"unreachable_after": "4s"}
    start()
    inbox.wait_for(bybit.fill(bybit.place()))
    with bybit.unreachable():
        told_before = mentions(inbox, "No fills")
        inbox.wait_for("unreachable")
        assert mentions(inbox, "No fills") == told_before
    wait_until(lambda: mentions(inbox, "No fills") == told_before + 1)
