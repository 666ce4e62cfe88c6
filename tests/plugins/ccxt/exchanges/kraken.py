"""Origin: Kraken's executions channel as JKorf/Kraken.Net lists it, ccxt/ccxt#23384, and ccxt's captures."""

from tests.plugins.ccxt.exchanges.base import (
    FakeExchange,
    average_of,
    budget_of,
    is_market,
    is_stop,
    iso,
    limit_of,
    trigger_of,
)


class Kraken(FakeExchange):
    exchange, quotes_numbers = "kraken", False
    refusal = 200, {"error": ["EAPI:Invalid key"]}

    def wrap(self, body):
        return {"error": [], "result": body}

    def public(self):
        pair = {"altname": "XBTUSDT", "wsname": "XBT/USDT", "base": "XXBT", "quote": "USDT", "status": "online"}
        return {
            "/Time": {"unixtime": self.now() // 1000},
            "/AssetPairs": {"XBTUSDT": pair | {"pair_decimals": 1, "lot_decimals": 8}},
        }

    def private(self):
        def start(query):
            return int(query["start"]) * 1000

        return {
            "/GetWebSocketsToken": {"token": "token", "expires": 900},
            "/OpenOrders": {"open": self.rows(self.resting())},
            "/ClosedOrders": lambda q: {"closed": self.rows(self.ended(start(q), None, 50, q.get("ofs", 0)))},
            "/TradesHistory": lambda q: {"trades": dict(self.trades(self.trade, start(q), None, 50, q.get("ofs", 0)))},
            "/QueryOrders": lambda q: self.rows([self.orders[q["txid"]]]),
        }

    def answer(self, message, has_key):
        return [{"method": message["method"], "success": True, "req_id": message.get("req_id")}], True

    def rows(self, orders):
        return {order.id: self.row(order) for order in orders}

    def row(self, order):
        terms = {"pair": "XBTUSDT", "type": order.side, "ordertype": _type(order), "price": str(limit_of(order))}
        if is_stop(order):
            terms |= {"price": str(trigger_of(order)), "price2": str(limit_of(order))}
        totals = {"vol": budget_of(order) or order.quantity, "vol_exec": order.filled, "cost": order.value}
        totals |= {"fee": order.fee, "price": average_of(order)}
        state = {"status": order.pick("open", "open", "closed", "canceled"), "opentm": order.created / 1000}
        state |= {} if order.open else {"closetm": order.updated / 1000}
        flags = "fciq,viqc" if budget_of(order) else "fcib" if order.side == "sell" else "fciq"
        notes = {"oflags": flags, "misc": "stopped" if is_stop(order) and order.fills else ""}
        return {"descr": terms} | notes | state | {name: str(each) for name, each in totals.items()}

    def trade(self, order, fill):
        return fill.id, {
            "ordertxid": order.id,
            "pair": "XBTUSDT",
            "time": fill.time / 1000,
            "type": order.side,
            "maker": True,
            "ordertype": "limit",
            "price": str(fill.price),
            "fee": str(fill.fee),
            "vol": str(fill.quantity),
        }

    def events(self, order, fill):
        status = order.pick("pending_new", "partially_filled", "filled", "canceled")
        row = {"order_id": order.id, "exec_type": status, "order_status": status, "timestamp": iso(order.updated)}
        names = {"symbol": "BTC/USDT", "side": order.side, "order_type": _type(order)}
        names |= {"cash_order_qty": budget_of(order)} if budget_of(order) else {"order_qty": order.quantity}
        if is_stop(order):
            state = "triggered" if order.fills else "untriggered"
            names["triggers"] = {"price": trigger_of(order), "price_type": "static", "status": state}
        totals = {"cum_qty": order.filled, "cum_cost": order.value, "avg_price": average_of(order)}
        if fill:
            row |= names | totals | {"exec_type": "trade", "exec_id": fill.id, "liquidity_ind": "m"}
            row |= {"last_qty": fill.quantity, "last_price": fill.price, "fees": [{"asset": "USDT", "qty": fill.fee}]}
        else:
            row |= totals if order.cancelled else names | {"limit_price": limit_of(order)}
        return [{"channel": "executions", "type": "update", "data": [row]}]


def _type(order):
    return "market" if is_market(order) else "stop-loss-limit" if is_stop(order) else "limit"
