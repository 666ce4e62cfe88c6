"""Origin: Binance's pages on the user data streams and on order queries, and the captures in ccxt's source."""

from decimal import Decimal

from tests.plugins.ccxt.exchanges.base import (
    FakeExchange,
    average_of,
    budget_of,
    is_forced,
    is_market,
    is_stop,
    limit_of,
    profit_of,
    reduces,
    trigger_of,
)


class BinanceSpot(FakeExchange):
    exchange, settings = "binance", {"symbols": ["BTC/USDT"]}
    refusal = 401, {"code": -2015, "msg": "Invalid API-key, IP, or permissions for action."}
    api, market_id, stop_type, charges_in_base = "/api/v3", "BTCUSDT", "STOP_LOSS_LIMIT", True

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
            "/(openOrders|allOrders|openAlgoOrders|allAlgoOrders)": [],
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
            "type": "MARKET" if is_market(order) else self.stop_type if is_stop(order) else "LIMIT",
            "stopPrice": trigger_of(order) or "0",
            "clientOrderId": "autoclose-1" if is_forced(order) else "mine",
            "status": order.pick("NEW", "PARTIALLY_FILLED", "FILLED", "CANCELED"),
            "price": limit_of(order),
            "origQty": self.lots(order.quantity),
            "executedQty": self.lots(order.filled),
            "time": order.created,
            "updateTime": order.updated,
        } | self.totals(order)

    def totals(self, order):
        return {"cummulativeQuoteQty": order.value, "origQuoteOrderQty": budget_of(order) or "0"}

    def trade(self, order, fill):
        return {
            "symbol": self.market_id,
            "id": int(fill.id),
            "orderId": int(order.id),
            "price": fill.price,
            "qty": self.lots(fill.quantity),
            "commission": fill.fee,
            "commissionAsset": self.coin_of(order),
            "time": fill.time,
            "isBuyer": order.side == "buy",
            "isMaker": True,
        }

    def report(self, order, fill):
        row = self.row(order)
        names = {"s": "symbol", "S": "side", "o": "type", "q": "origQty", "p": "price", "X": "status", "i": "orderId"}
        report = {short: row[name] for short, name in names.items()}
        report |= {
            "x": row["status"],
            "z": row["executedQty"],
            "T": order.updated,
            "f": "GTC",
            "c": row["clientOrderId"],
        }
        if fill:
            report |= {"x": "TRADE", "l": self.lots(fill.quantity), "L": fill.price, "t": int(fill.id), "m": True}
            report |= {"n": fill.fee, "N": self.coin_of(order)}
        return report

    def events(self, order, fill):
        event = self.report(order, fill) | {"e": "executionReport", "O": order.created, "Z": order.value}
        event |= {"P": trigger_of(order) or "0", "Q": budget_of(order) or "0"}
        return [{"subscriptionId": 0, "event": event}]


class BinanceUsdM(BinanceSpot):
    exchange, type, settings, api = "binanceusdm", "swap", {}, "/fapi/v1"
    stops_have_children = states_profit = True

    def admit(self, client):
        if f"{self.api[1:5]}Key" in client.request.path_qs:
            client.topics.add("orders")
        return True

    def private(self):
        return {
            f"{self.api}/openAlgoOrders": self.stop_rows(self.stop_row, fired=False),
            f"{self.api}/allAlgoOrders": self.stop_rows(self.stop_row, fired=True),
        } | super().private()

    def totals(self, order):
        return {"avgPrice": average_of(order), "positionSide": _position(order), "reduceOnly": reduces(order)}

    def trade(self, order, fill):
        row = super().trade(order, fill)
        row |= {"side": order.side.upper(), "positionSide": _position(order), "maker": row.pop("isMaker")}
        return row | {"realizedPnl": profit_of(order)}

    def events(self, order, fill):
        report = self.report(order, fill) | {"ap": average_of(order), "ps": _position(order), "rp": profit_of(order)}
        report |= {"R": reduces(order), "sp": trigger_of(order) or "0"}
        if fill and is_forced(order):
            report["x"] = "CALCULATED"
        return [{"e": "ORDER_TRADE_UPDATE", "E": self.now(), "T": order.updated, "o": report}]

    def stop_row(self, stop):
        """It is for the whole position, so it has no size."""
        terms = {
            "algoId": int(stop.id),
            "algoType": "CONDITIONAL",
            "orderType": "STOP_MARKET",
            "symbol": self.market_id,
        }
        terms |= {"side": "SELL", "positionSide": "BOTH", "quantity": "0", "closePosition": True, "reduceOnly": False}
        state = {"algoStatus": "FINISHED" if stop.child else "NEW", "actualOrderId": stop.child or ""}
        return terms | state | {"triggerPrice": stop.trigger, "createTime": stop.created, "updateTime": self.now()}

    def stop_events(self, stop):
        names = {"aid": "algoId", "at": "algoType", "o": "orderType", "s": "symbol", "S": "side", "ps": "positionSide"}
        names |= {
            "q": "quantity",
            "X": "algoStatus",
            "ai": "actualOrderId",
            "tp": "triggerPrice",
            "cp": "closePosition",
        }
        row = self.stop_row(stop)
        return [{"e": "ALGO_UPDATE", "T": self.now(), "E": self.now(), "o": {key: row[names[key]] for key in names}}]


class BinanceCoinM(BinanceUsdM):
    exchange, settings = "binancecoinm", {"symbols": ["BTC/USD:BTC"]}
    api, market_id, contract, scale, fee_coin = "/dapi/v1", "BTCUSD_PERP", Decimal(100), 1000, "BTC"
    is_inverse, stops_have_children, stop_type = True, False, "STOP"


class BinanceSwaps(BinanceCoinM):
    """COIN-M, which ccxt leaves out of `swap` unless it is asked for."""

    exchange, settings = "binance", {"types": ["swap"], "symbols": ["BTC/USD:BTC"]}


def _position(order):
    return (order.position_side or "both").upper()
