"""What `check` says of an account, and what is passed on to ccxt."""

import json
import threading
from http.server import ThreadingHTTPServer

import ccxt
import pytest
from pydantic import ValidationError

from alertbot import Scope, VenueError
from alertbot_ccxt.exchange import create
from alertbot_ccxt.settings import CREDENTIALS, CcxtSettings
from alertbot_ccxt.venue import Ccxt
from tests.certificates import make_authority
from tests.helpers import cli
from tests.plugins.ccxt.helpers import ask
from tests.venues.test_tls import Handler

KEY = {"venue": "ccxt", "api_key": "someKey", "api_secret": "someSecret"}


def venue(exchange, **settings):
    return Ccxt(CcxtSettings(**KEY | settings, exchange=exchange))


@pytest.mark.parametrize(
    ("exchange", "settings", "expected"),
    [
        ("kraken", {}, []),
        ("phemex", {}, ["Phemex is untested"]),
        ("htx", {"types": ["swap"]}, ["HTX (swap) is untested", "only by symbol"]),
        ("okx", {}, ["needs 'password'", "prefer 'venue: okx'"]),
        ("binanceusdm", {}, ["prefer 'venue: binance'"]),
        ("gate", {"types": ["swap"]}, ["needs 'uid'", "closes in hedge mode are untested"]),
        ("gate", {}, []),
        ("mexc", {"symbols": ["BTC/USDT"]}, ["stops are untested"]),
        ("bitget", {"password": "p"}, ["if yours is a unified account at Bitget, stops are untested"]),
        ("bitget", {"password": "p", "options": {"uta": "false"}}, []),
        (
            "bitget",
            {"password": "p", "types": ["swap"], "options": {"uta": "true"}},
            ["contracts and stops are untested"],
        ),
        ("bitvavo", {}, ["streams orders only by symbol"]),
        ("hyperliquid", {}, ["use 'venue: hyperliquid'"]),
        ("cryptocom", {"symbols": ["BTC/USD:USD"]}, ["Crypto.com (swap) is untested", "stops are untested"]),
    ],
)
def test_warnings(exchange, settings, expected):
    warnings = list(venue(exchange, **settings).warnings())
    assert len(warnings) == len(expected)
    assert all(part in warning for part, warning in zip(expected, warnings, strict=True))


def test_every_credential_that_ccxt_knows_has_a_setting_and_reaches_it():
    assert set(CREDENTIALS.values()) == set(ccxt.Exchange.requiredCredentials)
    exchange = create(CcxtSettings(venue="ccxt", exchange="kraken", **{name: f"my {name}" for name in CREDENTIALS}))
    assert [getattr(exchange, key) for key in CREDENTIALS.values()] == [f"my {name}" for name in CREDENTIALS]


def test_a_key_is_required_only_where_the_exchange_has_one():
    assert CcxtSettings(venue="ccxt", exchange="paradex", wallet_address="0x1234", private_key="0x5678").api_key is None
    with pytest.raises(ValidationError, match="kraken needs 'api_secret'"):
        CcxtSettings(venue="ccxt", exchange="kraken", api_key="someKey")


def test_check_misses_no_credential_whose_variable_is_not_set(tmp_path):
    keys = {name: f"${{UNSET_{name.upper()}}}" for name in ("api_key", "api_secret", "password")}
    file = {"accounts": {"main": {"venue": "ccxt", "exchange": "bitget"} | keys}, "rules": {"when": "fill"}}
    (tmp_path / "r.yaml").write_text(json.dumps(file | {"channels": {"hook": "json://127.0.0.1"}}))
    result = cli("check", "-c", tmp_path / "r.yaml")
    assert (result.exit_code, "needs" in result.output) == (0, False)


def test_scopes_and_what_is_never_reported():
    assert venue("binance", symbols=["BTC/USDT:USDT"]).scopes() == [Scope("spot"), Scope("linear"), Scope("inverse")]
    assert venue("bitvavo", symbols=["BTC/EUR"]).scopes() == [Scope(symbol="BTC/EUR")]
    without = [
        name
        for name in ("kraken", "krakenfutures", "gate", "deribit", "okx")
        if "positions" in venue(name).unreported()
    ]
    assert without == ["kraken", "krakenfutures", "gate"]
    assert {"margins", "stops", "balances", "funding"} <= set(venue("okx").unreported())
    assert "balances" not in venue("htx").unreported()
    assert "balances" in venue("htx", types=["spot", "swap"]).unreported()


@pytest.mark.parametrize("trusted", [False, True])
def test_ssl_cert_file_applies(tmp_path, monkeypatch, trusted):
    authority = make_authority(tmp_path)
    if trusted:
        monkeypatch.setenv("SSL_CERT_FILE", str(authority.file))
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.socket, server.paths = authority.server.wrap_socket(server.socket, server_side=True), set()
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        account = KEY | {"exchange": "kraken", "rest_url": f"https://127.0.0.1:{server.server_port}"}
        with pytest.raises(VenueError):
            ask(account, lambda ccxt: ccxt.server_time())
        server.shutdown()
    assert server.paths == ({"/0/public/Time"} if trusted else set())
