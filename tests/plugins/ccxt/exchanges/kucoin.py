"""Origin: the samples of KuCoin's documents in JKorf/Kucoin.Net's tests and bug reports, and ccxt's captures."""

from decimal import Decimal

from tests.plugins.ccxt.exchanges.base import (
    FakeExchange,
    average_of,
    budget_of,
    is_forced,
    is_market,
    is_stop,
    left_of,
    limit_of,
    reduces,
    trigger_of,
)


class KuCoin(FakeExchange):
    """The stream states no fee."""

    exchange, settings = "kucoin", {"password": "simulatedPassphrase", "symbols": ["BTC/USDT"]}
    refusal = 401, {"code": "400003", "msg": "KC-API-KEY not exists"}
    market_id, topic = "BTC-USDT", "/spotMarket/tradeOrders"
    stop_channel, falls = "advancedOrders", "loss"

    def wrap(self, body):
        return {"code": "200000", "data": body}

    def public(self):
        swap = {"symbol": "XBTUSDTM", "baseCurrency": "XBT", "quoteCurrency": "USDT", "settleCurrency": "USDT"}
        swap |= {"multiplier": 0.001, "isInverse": False, "nextFundingRateTime": 1000, "status": "Open"}
        coin = swap | {"symbol": "XBTUSDM", "quoteCurrency": "USD", "settleCurrency": "XBT"}
        coin |= {"multiplier": -1, "isInverse": True}
        return {
            "/timestamp": self.now(),
            "/v\\d/symbols": [{"symbol": "BTC-USDT", "enableTrading": True}],
            "/contracts/active": [swap, coin],
        }

    def private(self):
        def orders(query):
            size = query.get("limit") or query.get("pageSize", 20)
            found = self.ended(query["startAt"], query["endAt"], size) if query["status"] == "done" else self.resting()
            return [self.row(order) for order in found if order.fills or not is_stop(order)]

        def fills(query):
            size = query.get("limit") or query.get("pageSize", 20)
            return {
                "items": self.trades(
                    self.trade, query.get("startAt"), query.get("endAt"), size, 0, query.get("orderId")
                )
            }

        return {
            "/account/mode": {"selfAccountMode": "CLASSIC"},
            "/hf/accounts/opened": True,
            "/bullet-private": {
                "token": "token",
                "instanceServers": [{"endpoint": self.ws_url, "pingInterval": 18000}],
            },
            "/hf/orders/active": orders,
            "/(hf/orders/done|v1/orders)": lambda q: {"items": orders(q)},
            "/fills": fills,
            "/(stop-order|stopOrders)": {
                "items": [self.row(o) | {"status": "NEW"} for o in self.resting() if is_stop(o)]
            },
            "/orders/(?P<id>\\d+)": lambda q: self.row(self.orders[q["id"]]),
        }

    def answer(self, message, has_key):
        kind = "pong" if message["type"] == "ping" else "ack"
        return [{"id": message["id"], "type": kind}], message.get("topic") == self.topic

    def row(self, order):
        return {
            "id": order.id,
            "symbol": self.market_id,
            "type": "market" if is_market(order) else "limit",
            "funds": budget_of(order) or "0",
            "stop": self.falls if is_stop(order) else "",
            "stopPrice": trigger_of(order),
            "stopTriggered": is_stop(order) and bool(order.fills),
            "side": order.side,
            "price": limit_of(order),
            "size": "0" if budget_of(order) else self.lots(order.quantity),
            "cancelExist": order.cancelled or bool(budget_of(order) and not order.open),
            "createdAt": order.created,
        } | self.totals(order)

    def totals(self, order):
        fee = {"fee": order.fee, "feeCurrency": "USDT"}
        return fee | {
            "dealSize": order.filled,
            "dealFunds": order.value,
            "active": order.open,
            "lastUpdatedAt": order.updated,
        }

    def trade(self, order, fill):
        return {
            "symbol": self.market_id,
            "tradeId": fill.id,
            "orderId": order.id,
            "side": order.side,
            "liquidity": "maker",
            "price": fill.price,
            "size": self.lots(fill.quantity),
            "fee": fill.fee,
            "feeCurrency": "XBT" if self.is_inverse else "USDT",
            "tradeType": "liquid" if is_forced(order) else "trade",
            "createdAt": fill.time,
        }

    def rest_stop(self, quantity, price):
        stop_id = super().rest_stop(quantity, price)
        self.tell_of(self.orders[stop_id], "open")
        return stop_id

    def fire(self, stop_id):
        self.tell_of(self.orders[stop_id], "triggered")
        return super().fire(stop_id)

    def tell_of(self, stop, change):
        row = {"orderId": stop.id, "symbol": self.market_id, "orderType": "stop", "side": "sell", "type": change}
        row |= {"size": self.lots(stop.quantity), "stop": self.falls, "stopPrice": trigger_of(stop)}
        row |= {"orderPrice": limit_of(stop), "createdAt": stop.created, "ts": self.now() * 10**6}
        topic = self.topic.replace("tradeOrders", self.stop_channel)
        self.push({"type": "message", "topic": topic, "subject": "stopOrder", "data": row}, to=self.stop_channel)

    def sides(self, order):
        return {}

    def events(self, order, fill):
        if is_stop(order) and not fill:
            return []
        row = self.sides(order) | {
            "symbol": self.market_id,
            "orderType": "market" if is_market(order) else "limit",
            "side": order.side,
            "orderId": order.id,
            "filledSize": self.lots(order.filled),
            "price": limit_of(order),
            "orderTime": order.created * 10**6,
            "ts": order.updated * 10**6,
        }
        row |= {"funds": budget_of(order)} if budget_of(order) else {"size": self.lots(order.quantity)}
        done = "canceled" if budget_of(order) else "filled"
        changes = [] if fill and order.open else [{"type": order.pick("open", "", done, "canceled")}]
        if fill:
            match = {"matchPrice": fill.price, "matchSize": self.lots(fill.quantity), "tradeId": fill.id}
            match["tradeType"] = "liquid" if is_forced(order) else "trade"
            changes.insert(0, match | {"type": "match", "liquidity": "maker"})
        envelope = {"type": "message", "topic": self.topic, "subject": "orderChange"}
        return [envelope | {"data": row | change} for change in changes]


class KuCoinFutures(KuCoin):
    exchange, type, settings = "kucoinfutures", "swap", {"password": "simulatedPassphrase"}
    market_id, topic, contract, falls = "XBTUSDTM", "/contractMarket/tradeOrders", Decimal("0.001"), "down"

    def sides(self, order):
        return {"positionSide": (order.position_side or "both").upper()}

    def totals(self, order):
        return self.sides(order) | {
            "filledSize": self.lots(order.filled),
            "filledValue": order.filled / order.price if self.is_inverse else order.value,
            "reduceOnly": reduces(order),
            "isActive": order.open,
            "updatedAt": order.updated,
        }


class KuCoinInverse(KuCoinFutures):
    market_id, contract, scale, fee_coin, is_inverse = "XBTUSDM", Decimal(1), 1000, "BTC", True


class KuCoinUnified(KuCoin):
    is_unified, trade_type, size_unit = True, "SPOT", "BASECCY"

    def private(self):
        def ours(query, rows):
            return {"items": rows if query["tradeType"] == self.trade_type else []}

        def history(query):
            return ours(query, [self.row(each) for each in self.ended(query["startAt"], query["endAt"], 200)])

        def fills(query):
            bounds = query.get("startAt"), query.get("endAt")
            return ours(query, self.trades(self.trade, *bounds, 200, order_id=query.get("orderId")))

        return {
            "/account/mode": {"selfAccountMode": "UNIFIED"},
            "/hf/accounts/opened": True,
            "/bullet-private": {"token": "token"},
            "/order/open-list": lambda q: ours(q, [self.row(order) for order in self.resting()]),
            "/order/history": history,
            "/order/execution": fills,
            "/order/detail": lambda q: self.row(self.orders[q["orderId"]]),
        }

    def answer(self, message, has_key):
        return [{"id": message["id"], "result": True}], message.get("channel") == "execution.lite"

    def row(self, order):
        return {
            "orderId": order.id,
            "symbol": self.market_id,
            "orderType": "MARKET" if is_market(order) else "LIMIT",
            "side": order.side.upper(),
            "size": budget_of(order) or self.lots(order.quantity),
            "sizeUnit": "QUOTECCY" if budget_of(order) else self.size_unit,
            "price": limit_of(order),
            "filledSize": self.lots(order.filled),
            "avgPrice": average_of(order),
            "fee": order.fee,
            "feeCurrency": "USDT",
            "reduceOnly": reduces(order),
            "status": order.pick(2, 4, 3, 5, 6),
            "orderTime": order.created * 10**6,
            "updatedTime": order.updated * 10**6,
        }

    def trade(self, order, fill):
        names = {"symbol": self.market_id, "orderId": order.id, "tradeId": fill.id, "side": order.side.upper()}
        figures = {"size": self.lots(fill.quantity), "price": fill.price, "fee": fill.fee, "feeCurrency": "USDT"}
        return names | figures | {"fillType": "NORMAL", "liquidityRole": "MAKER", "executionTime": fill.time * 10**6}

    def events(self, order, fill):
        names = {"oi": "orderId", "s": "symbol", "oT": "orderType", "S": "side", "q": "size", "qU": "sizeUnit"}
        names |= {"p": "price", "fS": "filledSize", "aP": "avgPrice", "f": "fee", "fC": "feeCurrency", "os": "status"}
        names |= {"rO": "reduceOnly", "O": "orderTime", "U": "updatedTime"}
        row = self.row(order)
        change = {short: row[name] for short, name in names.items()} | {"rS": self.lots(left_of(order)), "cS": "0"}
        events = [{"T": "orderAll.UNIFIED", "d": change}]
        if fill:
            trade = {
                "E": fill.time * 10**6,
                "p": fill.price,
                "q": self.lots(fill.quantity),
                "ti": fill.id,
                "lR": "MAKER",
            }
            events.append(
                {"T": "execution.lite.UNIFIED", "d": trade | {name: change[name] for name in ("S", "s", "oi")}}
            )
        return events


class KuCoinUnifiedFutures(KuCoinUnified):
    exchange, type, settings = "kucoinfutures", "swap", KuCoinFutures.settings
    market_id, contract, trade_type, size_unit = "XBTUSDTM", Decimal("0.001"), "FUTURES", "UNIT"
