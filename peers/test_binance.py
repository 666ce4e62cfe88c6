"""Binance's official SDKs against our simulator. Their typed models check the names and types of its fields."""

import asyncio

import pytest
from binance_common.configuration import ConfigurationRestAPI, ConfigurationWebSocketAPI, ConfigurationWebSocketStreams
from binance_sdk_derivatives_trading_coin_futures.derivatives_trading_coin_futures import DerivativesTradingCoinFutures
from binance_sdk_derivatives_trading_usds_futures.derivatives_trading_usds_futures import DerivativesTradingUsdsFutures
from binance_sdk_spot.spot import Spot
from cryptography.hazmat.primitives.asymmetric import ed25519, rsa
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat

from alertbot.testing import wait_until
from alertbot_binance.simulator import SPOT_PATH, BinanceInverseSimulator, BinanceSimulator, BinanceSpotSimulator

KEYS = {"hmac": None, "ed25519": ed25519.Ed25519PrivateKey.generate(), "rsa": rsa.generate_private_key(65537, 2048)}


def credentials(binance, key=None):
    if key is None:
        return {"api_key": binance.api_key, "api_secret": binance.api_secret}
    binance.public_key = key.public_key()
    pem = key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption()).decode()
    return {"api_key": binance.api_key, "private_key": pem}


async def fill_seen_on(stream, binance, order):
    received = []
    stream.on("message", received.append)
    await asyncio.to_thread(wait_until, lambda: binance.subscribers)
    binance.fill(order)
    return (await asyncio.to_thread(wait_until, lambda: received))[0].actual_instance


@pytest.mark.parametrize("kind", KEYS)
def test_spot(kind):
    async def listen():
        connection = await client.websocket_api.create_connection()
        try:
            subscription = await connection.user_data_stream_subscribe_signature()
            return await fill_seen_on(subscription.stream, binance, order)
        finally:
            await connection.close_connection(close_session=True)

    with BinanceSpotSimulator() as binance:
        keys, order = credentials(binance, KEYS[kind]), binance.place(quantity="2")
        client = Spot(
            config_rest_api=ConfigurationRestAPI(base_path=binance.url, **keys),
            config_ws_api=ConfigurationWebSocketAPI(stream_url=binance.ws_url + SPOT_PATH, **keys),
        )
        event = asyncio.run(listen())
        assert (str(event.i), event.X, event.z) == (order, "FILLED", "2")
        (trade,) = client.rest_api.my_trades(symbol="BTCUSDT").data()
        assert (str(trade.order_id), trade.qty, trade.commission_asset) == (order, "2", "USDT")


@pytest.mark.parametrize(
    ("sdk", "simulator", "symbol", "filled"),
    [
        (DerivativesTradingUsdsFutures, BinanceSimulator, "BTCUSDT", "200"),
        (DerivativesTradingCoinFutures, BinanceInverseSimulator, "BTCUSD_PERP", "2"),
    ],
    ids=["usd-m", "coin-m"],
)
def test_futures(sdk, simulator, symbol, filled):
    async def listen():
        key = client.rest_api.start_user_data_stream().data().listen_key
        connection = await client.websocket_streams.create_connection()
        try:
            return await fill_seen_on(await connection.user_data(key), binance, order)
        finally:
            await connection.close_connection(close_session=True)

    with simulator() as binance:
        order = binance.place(quantity="200")
        client = sdk(
            config_rest_api=ConfigurationRestAPI(base_path=binance.url, **credentials(binance)),
            config_ws_streams=ConfigurationWebSocketStreams(stream_url=binance.ws_url),
        )
        event = asyncio.run(listen()).o
        assert (str(event.i), event.X, event.z) == (order, "FILLED", filled)
        (trade,) = client.rest_api.account_trade_list(symbol=symbol).data()
        assert (str(trade.order_id), trade.qty, trade.realized_pnl) == (order, filled, "0")
