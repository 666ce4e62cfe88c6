"""Origin: Bitget's pages on its order channels, the samples in JKorf/Bitget.Net's tests, and ccxt's captures."""

import json

from tests.plugins.ccxt.exchanges.base import (
    FakeExchange,
    average_of,
    budget_of,
    is_forced,
    is_market,
    limit_of,
    older_than,
    profit_of,
    reduces,
)


class Bitget(FakeExchange):
    exchange, settings = "bitget", {"password": "simulatedPassphrase"}
    refusal = 400, {"code": "40006", "msg": "Invalid ACCESS_KEY"}
    product, market_id = "SPOT", "BTCUSDT"
    charges_in_base, stops_have_children, stop_channel, stop_kind = True, True, "orders-algo", "triggered"
    shows_unseen_stops = False

    def wrap(self, body):
        return {"code": "00000", "msg": "success", "data": body}

    def public(self):
        spot = {"symbol": "BTCUSDT", "baseCoin": "BTC", "quoteCoin": "USDT", "status": "online"}
        swap = {"symbol": "BTCPERP", "baseCoin": "BTC", "quoteCoin": "USDC", "supportMarginCoins": ["USDC"]}
        swap |= {"symbolType": "perpetual", "priceEndStep": "1", "sizeMultiplier": "0.0001"}
        coin = swap | {"symbol": "BTCUSD", "quoteCoin": "USD", "supportMarginCoins": ["BTC", "ETH"]}
        return {
            "/public/time": {"serverTime": str(self.now())},
            "/spot/public/symbols": [spot],
            "/(margin/currencies|market/instruments)": [],
            "/mix/market/contracts": lambda q: {"USDC-FUTURES": [swap], "COIN-FUTURES": [coin]}.get(
                q["productType"], []
            ),
        }

    def private(self):
        def ours(query, rows):
            return rows if query.get("productType", "SPOT") == self.product else []

        def ended(query):
            rows = [self.row(order) for order in self.ended(query["startTime"], query["endTime"])]
            return ours(query, older_than(rows, "orderId", query.get("idLessThan")))

        def trades(query):
            rows = self.trades(self.trade, query["startTime"], query["endTime"])
            return older_than(rows, "tradeId", query.get("idLessThan"))

        def stops(query, fired):
            is_their_list = query.get("planType") in (None, "profit_loss")
            return ours(query, self.stop_rows(self.stop_row, fired)) if is_their_list else []

        def one(query):
            return self.row(self.orders[query["orderId"]]) if query["orderId"] in self.orders else None

        missing = 400, {"code": "40109", "msg": "The data of the order cannot be found"}
        resting = [self.row(order) for order in self.resting()]
        return {
            "/account/settings": (400, {"code": "40084", "msg": "You are in Classic Account mode"}),
            "/spot/trade/unfilled-orders": resting,
            "/spot/trade/history-orders": ended,
            "/spot/trade/fills": trades,
            "/spot/trade/orderInfo": lambda q: [one(q)] if one(q) else missing,
            "/current-plan-order": lambda q: {"orderList": stops(q, False)},
            "/history-plan-order": lambda q: {"orderList": stops(q, True)},
            "/orders-plan-pending": lambda q: {"entrustedList": stops(q, False)},
            "/orders-plan-history": lambda q: {"entrustedList": stops(q, True)},
            "/mix/order/orders-pending": lambda q: {"entrustedList": ours(q, resting)},
            "/mix/order/orders-history": lambda q: {"entrustedList": ended(q)},
            "/mix/order/fills": lambda q: {"fillList": trades(q)},
            "/mix/order/detail": lambda q: one(q) or missing,
        }

    def answer(self, message, has_key):
        if message["op"] == "login":
            refusal = {"event": "error", "code": 30011, "msg": "Invalid ACCESS_KEY"}
            return [{"event": "login", "code": 0} if has_key else refusal], False
        (wanted,) = message["args"]
        return [{"event": "subscribe", "arg": wanted}], (wanted["instType"], wanted["channel"]) == (
            self.product,
            "fill",
        )

    def state(self, order):
        return {
            "orderId": order.id,
            "price": limit_of(order),
            "size": budget_of(order) or order.quantity,
            "orderType": "market" if is_market(order) else "limit",
            "side": order.side,
            "status": order.pick("live", "partially_filled", "filled", "cancelled"),
            "priceAvg": average_of(order),
            "cTime": str(order.created),
            "uTime": str(order.updated),
        }

    def row(self, order):
        totals = {"symbol": self.market_id, "baseVolume": order.filled, "quoteVolume": order.value}
        return self.state(order) | totals | self.fee(order)

    def fee(self, order):
        coin = self.coin_of(order)
        return {
            "feeDetail": json.dumps({"newFees": {"c": 0}, coin: {"feeCoinCode": coin, "totalFee": str(-order.fee)}})
        }

    def trade(self, order, fill):
        return {
            "symbol": self.market_id,
            "orderId": order.id,
            "tradeId": fill.id,
            "side": order.side,
            "priceAvg": fill.price,
            "size": fill.quantity,
            "tradeScope": "maker",
            "cTime": str(fill.time),
            "feeDetail": {"deduction": "no", "feeCoin": self.coin_of(order), "totalFee": -fill.fee},
        }

    def streamed(self, order):
        fees = [{"feeCoin": self.coin_of(order), "fee": -order.fee}]
        totals = {"newSize": budget_of(order) or order.quantity, "accBaseVolume": order.filled, "feeDetail": fees}
        return self.state(order) | totals | {"instId": self.market_id}

    def events(self, order, fill):
        channel = {"instType": self.product, "channel": "orders", "instId": "default"}
        return [{"action": "snapshot", "arg": channel, "data": [self.streamed(order)]}]

    def stop_row(self, stop):
        terms = {"orderId": stop.id, "symbol": self.market_id, "triggerPrice": stop.trigger, "size": stop.quantity}
        state = {"status": "executed" if stop.child else "live", "uTime": str(stop.fired or stop.created)}
        return terms | state | {"planType": "amount", "orderType": "market", "side": "sell", "cTime": str(stop.created)}

    def stop_events(self, stop):
        """The stream does not name the child."""
        row = self.stop_row(stop) | {"instId": self.market_id}
        row |= {"planType": "psl", "executeOrderId": None} if self.type == "swap" else {}
        return [{"action": "snapshot", "arg": {"instType": self.product, "channel": "orders-algo"}, "data": [row]}]


class BitgetUsdcSwaps(Bitget):
    """Left to itself, ccxt watches only USDT contracts."""

    type, settings = "swap", Bitget.settings | {"types": ["swap"]}
    product, market_id, fee_coin = "USDC-FUTURES", "BTCPERP", "USDC"
    stop_kind, states_profit, shows_unseen_stops = "stop_loss", True, True

    def state(self, order):
        how = f"burst_{order.side}_single" if is_forced(order) else f"{order.side}_single"
        sides = {"posMode": "one_way_mode", "posSide": "net", "tradeSide": how}
        if order.position_side:
            # A close bears the side of its position.
            sides = {"posMode": "hedge_mode", "posSide": "long", "tradeSide": "close", "side": "buy"}
        closes = reduces(order) or order.position_side
        facts = {"reduceOnly": "YES" if closes else "NO", "totalProfits": profit_of(order), "marginCoin": self.fee_coin}
        return super().state(order) | sides | facts

    def fee(self, order):
        return {"fee": -order.fee}

    def trade(self, order, fill):
        row = super().trade(order, fill)
        return row | {"posMode": "one_way_mode", "feeDetail": [row["feeDetail"]], "profit": profit_of(order)}

    def stop_row(self, stop):
        terms = {"planType": "pos_loss", "size": "0", "posMode": "one_way_mode", "posSide": "net"}
        return super().stop_row(stop) | terms | {"executeOrderId": stop.child or ""}


class BitgetCoinSwaps(BitgetUsdcSwaps):
    """Sized in the coin, although it is margined in it."""

    product, market_id, fee_coin, states_profit = "COIN-FUTURES", "BTCUSD", "BTC", False


class BitgetUnified(Bitget):
    is_unified = True

    def public(self):
        spot = {"symbol": "BTCUSDT", "category": "SPOT", "baseCoin": "BTC", "quoteCoin": "USDT", "status": "online"}
        markets = [spot, spot | {"category": "USDT-FUTURES", "type": "perpetual"}]
        return super().public() | {
            "/(margin/currencies|market/instruments)": lambda q: [
                m for m in markets if m["category"] == q.get("category")
            ]
        }

    def private(self):
        def ours(query, orders):
            return {"list": [self.row(order) for order in orders] if query["category"] == self.product else []}

        return {
            "/account/settings": {"accountMode": "unified"},
            "/v3/trade/unfilled-orders": lambda q: ours(q, self.resting()),
            "/v3/trade/history-orders": lambda q: ours(q, self.ended(q["startTime"], q["endTime"], 100)),
            "/v3/trade/fills": lambda q: {"list": self.trades(self.trade, q["startTime"], q["endTime"], 100)},
            "/v3/trade/order-info": lambda q: self.row(self.orders[q["orderId"]]),
        }

    def answer(self, message, has_key):
        replies, _ = super().answer(message | {"args": [{"instType": "", "channel": ""}]}, has_key)
        return replies, message["args"][0] == {"instType": "UTA", "topic": "fill"}

    def row(self, order):
        return {
            "category": self.product,
            "symbol": "BTCUSDT",
            "orderId": order.id,
            "orderType": "market" if is_market(order) else "limit",
            "side": order.side,
            "price": limit_of(order),
            "qty": "0" if budget_of(order) else order.quantity,
            "amount": budget_of(order) or "0",
            "cumExecQty": order.filled,
            "cumExecValue": order.value,
            "avgPrice": average_of(order),
            "orderStatus": order.pick("live", "partially_filled", "filled", "cancelled"),
            "posSide": "" if self.type == "spot" else order.position_side or "short",
            "holdMode": "" if self.type == "spot" else "hedge_mode" if order.position_side else "one_way_mode",
            "reduceOnly": "YES" if reduces(order) else "NO",
            "execType": "liquidation" if is_forced(order) else "normal",
            "feeDetail": [{"feeCoin": self.coin_of(order), "fee": order.fee}],
            "createdTime": str(order.created),
            "updatedTime": str(order.updated),
        }

    def trade(self, order, fill):
        names = {"category": self.product, "symbol": "BTCUSDT", "orderId": order.id, "execId": fill.id}
        figures = {"execPrice": fill.price, "execQty": fill.quantity, "execPnl": profit_of(order), "side": order.side}
        fees = [{"feeCoin": self.coin_of(order), "fee": fill.fee}]
        return names | figures | {"feeDetail": fees, "createdTime": str(fill.time), "execTime": str(fill.time)}

    def events(self, order, fill):
        row = self.row(order) | {"category": self.product.lower(), "totalProfit": profit_of(order)}
        row |= {"holdSide": row.pop("posSide"), "tradeSide": "close" if order.position_side else ""}
        if row.pop("execType") == "liquidation":
            row["tradeSide"] = "burst_sell_single"
        rows = {"order": row} | ({"fill": self.trade(order, fill)} if fill else {})
        return [{"arg": {"instType": "UTA", "topic": topic}, "data": [each]} for topic, each in rows.items()]


class BitgetUnifiedSwaps(BitgetUnified):
    type, settings, product, states_profit = "swap", BitgetUsdcSwaps.settings, "USDT-FUTURES", True
