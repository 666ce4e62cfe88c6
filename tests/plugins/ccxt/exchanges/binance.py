from decimal import Decimal

from tests.plugins.ccxt.exchanges.base import FakeExchange, average_of, limit_of


class BinanceSpot(FakeExchange):
    exchange, settings = "binance", {"symbols": ["BTC/USDT"]}
    refusal = 401, {"code": -2015, "msg": "Invalid API-key, IP, or permissions for action."}
    api, market_id = "/api/v3", "BTCUSDT"

    def public(self):
        spot = {"symbol": "BTCUSDT", "status": "TRADING", "baseAsset": "BTC", "quoteAsset": "USDT", "filters": []}
        linear = spot | {"contractType": "PERPETUAL", "deliveryDate": 4133404800000, "marginAsset": "USDT"}
        inverse = linear | {"symbol": "BTCUSD_PERP", "quoteAsset": "USD", "marginAsset": "BTC", "contractSize": 100}
        precision = {"baseAssetPrecision": 8, "quotePrecision": 8}
        markets = {"/api/v3": spot, "/fapi/v1": linear, "/dapi/v1": inverse}
        lists = {f"{api}/exchangeInfo": {"symbols": [market | precision]} for api, market in markets.items()}
        return lists | {"/time": {"serverTime": self.now()}}

    def private(self):
        return {
            "/(?P<api>[fd]api)/v1/listenKey": lambda q: {"listenKey": f"{q['api']}Key"},
            f"{self.api}/openOrders": [self.row(order) for order in self.resting()],
            f"{self.api}/allOrders": self.all_orders,
            f"{self.api}/(myTrades|userTrades)": lambda q: self.trades(
                self.trade, q.get("startTime"), q.get("endTime"), q.get("limit", 500), order_id=q.get("orderId")
            ),
            f"{self.api}/order": self.one_order,
            "/(openOrders|allOrders|openAlgoOrders)": [],
        }

    def all_orders(self, query):
        return [self.row(order) for order in self.ended(query["startTime"], query["endTime"], query["limit"])]

    def one_order(self, query):
        order = self.orders.get(query["orderId"])
        return self.row(order) if order else (400, {"code": -2013, "msg": "Order does not exist."})

    def answer(self, message, has_key):
        outcome = {"status": 200, "result": {"subscriptionId": 0}}
        return [{"id": message["id"]} | (outcome if has_key else {"status": 401, "error": self.refusal[1]})], has_key

    def row(self, order):
        return {
            "symbol": self.market_id,
            "orderId": int(order.id),
            "side": order.side.upper(),
            "type": "LIMIT",
            "status": order.pick("NEW", "PARTIALLY_FILLED", "FILLED", "CANCELED"),
            "price": limit_of(order),
            "origQty": self.lots(order.quantity),
            "executedQty": self.lots(order.filled),
            "time": order.created,
            "updateTime": order.updated,
        } | self.totals(order)

    def totals(self, order):
        return {"cummulativeQuoteQty": order.value}

    def trade(self, order, fill):
        return {
            "symbol": self.market_id,
            "id": int(fill.id),
            "orderId": int(order.id),
            "price": fill.price,
            "qty": self.lots(fill.quantity),
            "commission": fill.fee,
            "commissionAsset": self.fee_coin,
            "time": fill.time,
            "isBuyer": order.side == "buy",
            "isMaker": True,
        }

    def report(self, order, fill):
        row = self.row(order)
        names = {"s": "symbol", "S": "side", "o": "type", "q": "origQty", "p": "price", "X": "status", "i": "orderId"}
        report = {short: row[name] for short, name in names.items()}
        report |= {"x": row["status"], "z": row["executedQty"], "T": order.updated, "f": "GTC", "c": "mine"}
        if fill:
            report |= {"x": "TRADE", "l": self.lots(fill.quantity), "L": fill.price, "t": int(fill.id), "m": True}
            report |= {"n": fill.fee, "N": self.fee_coin}
        return report

    def events(self, order, fill):
        event = self.report(order, fill) | {"e": "executionReport", "O": order.created, "Z": order.value}
        return [{"subscriptionId": 0, "event": event}]


class BinanceUsdM(BinanceSpot):
    exchange, type, settings, api = "binanceusdm", "swap", {}, "/fapi/v1"

    def admit(self, client):
        if f"{self.api[1:5]}Key" in client.request.path_qs:
            client.topics.add("orders")
        return True

    def totals(self, order):
        return {"avgPrice": average_of(order), "positionSide": "BOTH"}

    def trade(self, order, fill):
        row = super().trade(order, fill)
        return row | {"side": order.side.upper(), "positionSide": "BOTH", "maker": row.pop("isMaker")}

    def events(self, order, fill):
        report = self.report(order, fill) | {"ap": average_of(order), "ps": "BOTH", "rp": "0"}
        return [{"e": "ORDER_TRADE_UPDATE", "E": self.now(), "T": order.updated, "o": report}]


class BinanceCoinM(BinanceUsdM):
    exchange, settings = "binancecoinm", {"symbols": ["BTC/USD:BTC"]}
    api, market_id, contract, scale, fee_coin = "/dapi/v1", "BTCUSD_PERP", Decimal(100), 1000, "BTC"


class BinanceSwaps(BinanceCoinM):
    """COIN-M, which ccxt leaves out of `swap` unless it is asked for."""

    exchange, settings = "binance", {"types": ["swap"], "symbols": ["BTC/USD:BTC"]}
