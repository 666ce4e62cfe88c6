"""Origin: HTX's page on order updates, ccxt/ccxt#14336, and the captures in ccxt's source."""

from tests.plugins.ccxt.exchanges.base import FakeExchange, budget_of, is_market, is_stop, left_of, limit_of, trigger_of


class Htx(FakeExchange):
    # Only REST says which way a stop faces.
    exchange, charges_in_base, stop_kind = "htx", True, "triggered"
    refusal = 200, {"status": "error", "err-code": "api-signature-not-valid", "err-msg": "Incorrect Access key"}

    def wrap(self, body):
        return {"status": "ok", "data": body}

    def public(self):
        market = {"base-currency": "btc", "quote-currency": "usdt", "symbol": "btcusdt", "state": "online"}
        return {"/common/timestamp": self.now(), "/common/symbols": [market]}

    def private(self):
        return {
            "/account/accounts": [{"id": 44234548, "type": "spot", "state": "working"}],
            "/order/openOrders": [self.row(order) for order in self.resting()],
            "/order/orders": lambda q: [
                self.row(order) for order in self.ended(q["start-time"], q["end-time"], q["size"])
            ],
            "/order/matchresults": lambda q: self.trades(self.trade, q["start-time"], q["end-time"], q["size"]),
            "/orders/(?P<id>\\d+)": lambda q: self.row(self.orders[q["id"]]),
        }

    def answer(self, message, has_key):
        reply = {"action": message["action"], "ch": message["ch"], "code": 200, "data": {}}
        if message["ch"] == "auth":
            return [reply if has_key else reply | {"code": 2002, "message": "auth.fail"}], False
        return [reply], message["ch"].startswith("trade.clearing")

    def status(self, order):
        return order.pick("submitted", "partial-filled", "filled", "canceled", "partial-canceled")

    def row(self, order):
        return {
            "id": int(order.id),
            "symbol": "btcusdt",
            "amount": budget_of(order) or order.quantity,
            "stop-price": trigger_of(order),
            "operator": "lte" if is_stop(order) else None,
            "field-fees": "0.000000000000000000",
            "price": limit_of(order),
            "created-at": order.created,
            "finished-at": 0 if order.open else order.updated,
            "type": _type(order),
            "field-amount": order.filled,
            "field-cash-amount": order.value,
            "state": self.status(order),
        }

    def trade(self, order, fill):
        return {
            "id": 1,
            "trade-id": int(fill.id),
            "order-id": int(order.id),
            "symbol": "btcusdt",
            "role": "maker",
            "type": _type(order),
            "price": fill.price,
            "filled-amount": fill.quantity,
            "filled-fees": fill.fee,
            "fee-currency": self.coin_of(order).lower(),
            "created-at": fill.time,
        }

    def events(self, order, fill):
        names = {"symbol": "btcusdt", "orderId": int(order.id), "orderStatus": self.status(order)}
        row = names | {"type": _type(order), "orderPrice": limit_of(order), "orderSize": order.quantity}
        totals = {"execAmt": order.filled, "remainAmt": left_of(order)}
        if budget := budget_of(order):
            row = names | {"type": _type(order), "orderValue": budget}
            totals = {"execAmt": order.value, "remainAmt": budget - order.value}
        if not fill:
            cancel = totals | {"eventType": "cancellation", "lastActTime": order.updated}
            row |= cancel if order.cancelled else {"eventType": "creation", "orderCreateTime": order.created}
            return [{"action": "push", "ch": "orders#*", "data": row}]
        trade = {"eventType": "trade", "tradePrice": fill.price, "tradeVolume": fill.quantity, "aggressor": False}
        trade |= {"tradeId": int(fill.id), "tradeTime": fill.time}
        fee = {
            "orderSide": order.side,
            "feeCurrency": self.coin_of(order).lower(),
            "transactFee": fill.fee,
            "feeDeduct": "0",
        }
        return [
            {"action": "push", "ch": "orders#*", "data": row | totals | trade},
            {"action": "push", "ch": "trade.clearing#*#0", "data": names | trade | fee},
        ]


def _type(order):
    return f"{order.side}-" + ("market" if is_market(order) else "stop-limit" if is_stop(order) else "limit")
