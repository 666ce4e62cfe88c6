import pytest

from alertbot.control.accounts import BadRequest
from alertbot.control.selection import select

SYMBOLS = {"main": {"ETHUSDT", "ETHFIUSDT", "1000PEPEUSDT"}, "grid 2": {"ETH-USDT-SWAP", "ETH/BTC", "BTC"}}


@pytest.mark.parametrize(
    ("words", "account", "symbols"),
    [
        ("", None, None),
        ("MAIN", "main", None),
        ("grid_2", "grid 2", None),
        ("eth", None, ["ETH-USDT-SWAP", "ETH/BTC", "ETHUSDT"]),
        ("eth/usdt", None, ["ETH-USDT-SWAP", "ETHUSDT"]),
        ("pepe main", "main", ["1000PEPEUSDT"]),
        ("grid 2 btc", "grid 2", ["BTC"]),
    ],
)
def test_words_name_an_account_a_symbol_or_both(words, account, symbols):
    assert select(words, SYMBOLS) == (account, symbols)


@pytest.mark.parametrize(("words", "said"), [("mian", "did you mean 'main'"), ("main DOGE", "'DOGE'"), (".*", "'.*'")])
def test_an_unknown_word_is_refused(words, said):
    with pytest.raises(BadRequest, match="unknown account or symbol") as refusal:
        select(words, SYMBOLS)
    assert said in str(refusal.value)
