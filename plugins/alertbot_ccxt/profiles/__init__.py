"""Each exchange's profile, by ccxt's exact id."""

from dataclasses import replace

from alertbot_ccxt.meters import Meter
from alertbot_ccxt.profile import Profile
from alertbot_ccxt.profiles import (
    binance,
    bingx,
    bitfinex,
    bitget,
    bitstamp,
    bitvavo,
    bybit,
    coinbase,
    cryptocom,
    deribit,
    gate,
    htx,
    kraken,
    krakenfutures,
    kucoin,
    mexc,
    okx,
)

PROFILES = {
    "binance": binance.PROFILE,
    "binancecoinm": binance.COIN_M,
    "binanceusdm": binance.USD_M,
    "bingx": bingx.PROFILE,
    "bitfinex": bitfinex.PROFILE,
    "bitget": bitget.PROFILE,
    "bitstamp": bitstamp.PROFILE,
    "bitvavo": bitvavo.PROFILE,
    "bybit": bybit.PROFILE,
    "coinbase": coinbase.PROFILE,
    "cryptocom": cryptocom.PROFILE,
    "deribit": deribit.PROFILE,
    "gate": gate.PROFILE,
    "htx": htx.PROFILE,
    "hyperliquid": Profile(native="hyperliquid", native_only=True),
    "kraken": kraken.PROFILE,
    "krakenfutures": krakenfutures.PROFILE,
    "kucoin": kucoin.PROFILE,
    "kucoinfutures": kucoin.FUTURES,
    "mexc": mexc.PROFILE,
    "okx": okx.PROFILE,
    # Regional branches, which ccxt reads with the parent's code.
    "binanceus": replace(binance.PROFILE, tested=(), native=None, meter=Meter()),
    "bybiteu": replace(bybit.PROFILE, tested=()),
    "bybitid": replace(bybit.PROFILE, tested=()),
    "coinbaseadvanced": replace(coinbase.PROFILE, tested=()),
    "gateeu": replace(gate.PROFILE, tested=()),
    "myokx": replace(okx.PROFILE, tested=(), types=None),
    "okxus": replace(okx.PROFILE, tested=(), types=None),
}


def profile_of(exchange: str) -> Profile:
    return PROFILES.get(exchange) or Profile()
