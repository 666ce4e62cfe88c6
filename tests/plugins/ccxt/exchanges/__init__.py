"""Loopback stand-ins for the exchanges. Each file says where the shape of its rows comes from."""

from tests.plugins.ccxt.exchanges.binance import BinanceCoinM, BinanceSpot, BinanceSwaps, BinanceUsdM
from tests.plugins.ccxt.exchanges.bingx import BingX
from tests.plugins.ccxt.exchanges.bitfinex import Bitfinex, BitfinexSwaps
from tests.plugins.ccxt.exchanges.bitget import (
    Bitget,
    BitgetCoinSwaps,
    BitgetUnified,
    BitgetUnifiedSwaps,
    BitgetUsdcSwaps,
)
from tests.plugins.ccxt.exchanges.bitstamp import Bitstamp
from tests.plugins.ccxt.exchanges.bitvavo import Bitvavo
from tests.plugins.ccxt.exchanges.bybit import Bybit, BybitSwaps
from tests.plugins.ccxt.exchanges.coinbase import Coinbase
from tests.plugins.ccxt.exchanges.cryptocom import CryptoCom
from tests.plugins.ccxt.exchanges.deribit import Deribit, DeribitLinear
from tests.plugins.ccxt.exchanges.gate import Gate, GateCoinSwaps, GateSwaps
from tests.plugins.ccxt.exchanges.htx import Htx
from tests.plugins.ccxt.exchanges.kraken import Kraken
from tests.plugins.ccxt.exchanges.krakenfutures import KrakenFutures, KrakenInverse
from tests.plugins.ccxt.exchanges.kucoin import (
    KuCoin,
    KuCoinFutures,
    KuCoinInverse,
    KuCoinUnified,
    KuCoinUnifiedFutures,
)
from tests.plugins.ccxt.exchanges.mexc import Mexc, MexcCoinSwaps, MexcSwaps
from tests.plugins.ccxt.exchanges.okx import Okx, OkxCoinSwaps, OkxSwaps

EXCHANGES = [
    *(BinanceSpot, BinanceSwaps, BinanceUsdM, BinanceCoinM, BingX, Bitfinex, BitfinexSwaps),
    *(
        Bitget,
        BitgetUsdcSwaps,
        BitgetCoinSwaps,
        BitgetUnified,
        BitgetUnifiedSwaps,
        Bitstamp,
        Bitvavo,
        Bybit,
        BybitSwaps,
    ),
    *(Coinbase, CryptoCom, Deribit, DeribitLinear, Gate, GateSwaps, GateCoinSwaps, Htx),
    *(Kraken, KrakenFutures, KrakenInverse, KuCoin, KuCoinFutures, KuCoinInverse, KuCoinUnified, KuCoinUnifiedFutures),
    *(Mexc, MexcSwaps, MexcCoinSwaps, Okx, OkxSwaps, OkxCoinSwaps),
]
