"""Loopback stand-ins for the exchanges. Their rows follow the captures in the comments of ccxt's source."""

from tests.plugins.ccxt.exchanges.binance import BinanceCoinM, BinanceSpot, BinanceSwaps, BinanceUsdM
from tests.plugins.ccxt.exchanges.bingx import BingX
from tests.plugins.ccxt.exchanges.bitfinex import Bitfinex
from tests.plugins.ccxt.exchanges.bitget import Bitget, BitgetUsdcSwaps
from tests.plugins.ccxt.exchanges.bitstamp import Bitstamp
from tests.plugins.ccxt.exchanges.bitvavo import Bitvavo
from tests.plugins.ccxt.exchanges.coinbase import Coinbase
from tests.plugins.ccxt.exchanges.cryptocom import CryptoCom
from tests.plugins.ccxt.exchanges.deribit import Deribit, DeribitLinear
from tests.plugins.ccxt.exchanges.gate import Gate, GateSwaps
from tests.plugins.ccxt.exchanges.htx import Htx
from tests.plugins.ccxt.exchanges.kraken import Kraken
from tests.plugins.ccxt.exchanges.krakenfutures import KrakenFutures
from tests.plugins.ccxt.exchanges.kucoin import KuCoin, KuCoinFutures
from tests.plugins.ccxt.exchanges.mexc import Mexc
from tests.plugins.ccxt.exchanges.okx import Okx, OkxSwaps

EXCHANGES = [
    *(BinanceSpot, BinanceSwaps, BinanceUsdM, BinanceCoinM, BingX, Bitfinex, Bitget, BitgetUsdcSwaps, Bitstamp),
    *(Bitvavo, Coinbase, CryptoCom, Deribit, DeribitLinear, Gate, GateSwaps, Htx, Kraken, KrakenFutures, KuCoin),
    *(KuCoinFutures, Mexc, Okx, OkxSwaps),
]
