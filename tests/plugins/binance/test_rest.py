"""Signing, errors, the listen key and request weight."""

import asyncio
import time

import pytest
from cryptography.hazmat.primitives.asymmetric import ed25519, rsa
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat

from alertbot import ClockError, KeyFacts, Refused, Request, Response, VenueError
from alertbot_binance import errors, futures
from alertbot_binance.venue import Binance
from tests.plugins.binance.asking import QUICK, accounts, run, spent


class Feed:
    def __init__(self):
        self.is_live = asyncio.Event()
        self.live = self.is_live.set

    def frame(self, text):
        pass


def test_rest_signature_is_that_of_the_official_sdk():
    venue = Binance(Binance.Settings(venue="binance", api_key="k", api_secret="examplesecret00000000000000000000001"))
    venue.now, request = lambda: 1700000000, Request("GET", "/api/v3/order", "symbol=BTCUSDT", "")
    venue.sign(request)
    assert request.query.endswith("&signature=9456e9bf23992d028916c1bdb91c0df2fea37f32b04e475c304ff3121beeb442")


@pytest.mark.parametrize("key", [ed25519.Ed25519PrivateKey.generate(), rsa.generate_private_key(65537, 2048)])
def test_a_private_key_opens_the_socket_and_rest(binance, key):
    async def work(venue, spot, **others):
        stream = asyncio.create_task(spot.stream(feed := Feed()))
        await feed.is_live.wait()
        stream.cancel()
        return await venue.key_facts()

    binance.public_key, binance.rights["enableFutures"] = key.public_key(), True
    secret = key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption()).decode()
    assert run(binance, work, api_secret=secret) == KeyFacts(True, False, None, "354937868")


@pytest.mark.parametrize(
    ("status", "code", "kind", "wait"),
    [
        (401, -2015, Refused, None),
        (400, -1022, Refused, None),
        (451, 0, Refused, None),
        (400, -1021, ClockError, None),
        (429, -1003, VenueError, 7),
        (418, -1003, VenueError, 7),
        (403, None, VenueError, 300),
        (503, -1001, VenueError, None),
    ],
)
def test_error_classes(status, code, kind, wait):
    with pytest.raises(VenueError) as caught:
        errors.unwrap(Response(status, {"Retry-After": "7"}, {"code": code, "msg": "ip: 10.1.2.3"}), "linear", 0)
    assert (type(caught.value), caught.value.retry_after) == (kind, wait)
    assert "10.1.2.3" not in str(caught.value)


@pytest.mark.parametrize(("text", "wait"), [("IP(10.1.2.3) banned until 1800007200000.", 7200), ("Banned.", 120)])
def test_a_ban_is_waited_out_to_the_end_that_its_text_gives(text, wait):
    with pytest.raises(VenueError) as caught:
        errors.unwrap(Response(418, {}, {"code": -1003, "msg": text}), "linear", 1_800_000_000)
    assert caught.value.retry_after == wait


def test_a_listen_key_is_renewed_and_a_replaced_one_ends_the_stream(binance, monkeypatch):
    async def work(venue, linear, **others):
        stream = asyncio.create_task(linear.stream(Feed()))
        while binance.requests.count("/fapi/v1/listenKey") < 3:
            await asyncio.sleep(0.01)
        assert (stream.done(), binance.connections) == (False, 1)
        binance.expire_listen_key("linear", told=False)
        with pytest.raises(VenueError, match="replaced"):
            await stream

    monkeypatch.setattr(futures, "RENEW_EVERY", 0.05)
    run(binance, work)


def test_a_pause_holds_for_every_account(binance):
    async def main():
        async with accounts(binance, 2, **QUICK) as (first, second):
            binance.rest_status = lambda request: 429
            for part in (first.by_market()["linear"], second.by_market()["inverse"]):
                with pytest.raises(VenueError):
                    await part.positions()

    asyncio.run(main())
    assert len(binance.requests) == 1


@pytest.mark.parametrize(("market", "counter", "of_others"), [("inverse", "futures", 2370), ("spot", "spot", 5900)])
def test_weight_that_other_programs_have_used_is_not_spent(binance, market, counter, of_others):
    async def work(venue, **parts):
        part = parts[market]
        await part.rest.sync_clock()
        reading = asyncio.create_task(part.read_balances())
        while not (part.rest.waiting or reading.done()):
            await asyncio.sleep(0)
        await asyncio.wait([reading], timeout=0.1)
        return reading.cancel(), spent(binance)

    # A minute has just begun at Binance, whatever our own clock says.
    binance.clock_skew = -(time.time() % 60)
    binance.enforces_limits = True
    binance.weight_of_others[counter] = of_others
    assert run(binance, work) == (True, 1)


def test_the_simulator_turns_down_a_request_over_the_limit(binance):
    binance.enforces_limits = True
    binance.weight_of_others["futures"] = 2398
    binance.clock_skew = -(time.time() % 60)
    with pytest.raises(VenueError, match="rate limit"):
        run(binance, lambda _, linear, **others: linear.positions())
    assert binance.rate_limited == 1
