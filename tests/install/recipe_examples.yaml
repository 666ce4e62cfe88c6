# For each recipe in docs/recipes.md, what sets it off and what does not.
every fill:
  - {order: {quantity: 0.2, price: 60000}, fires: every fill}
big:
  - {order: {quantity: 0.2, price: 60000}, fires: big}
  - {order: {quantity: 0.1, price: 60000}}
majors:
  - {order: {symbol: ETH/USDC}, fires: majors}
  - {order: {symbol: SOL/USDT}}
by hand:
  - {order: {client_id: dip}, fires: by hand}
  - {order: {client_id: grid-17}}
grid:
  - {order: {client_id: grid-17}, fires: grid}
progress:
  - {order: {status: open, quantity: 2, filled: 1, price: 60000}, fires: progress}
danger:
  - {position: {entry_price: 60000, mark_price: 58000, liquidation_price: 57000}, fires: danger}
  - {position: {entry_price: 60000, mark_price: 60000, liquidation_price: 57000}}
unprotected:
  - {position: {size: 1, mark_price: 60000, stop_size: 0.4, age: 3m}, fires: unprotected}
  - {position: {size: 1, mark_price: 60000, stop_size: 1, age: 3m}}
under water:
  - {position: {entry_price: 60000, mark_price: 59700, leverage: 10}, fires: under water}
  - {position: {entry_price: 60000, mark_price: 59700, leverage: 2}}
well ahead:
  - {position: {side: short, entry_price: 60000, mark_price: 53000}, fires: well ahead}
running dry:
  - {balance: {coin: USDT, total: 150}, fires: running dry}
  - {balance: {coin: USDT, total: 900}}
margin:
  - {margin: 65%, fires: margin}
  - {margin: 30%}
liquidated:
  - {order: {market: linear, side: sell, forced: liquidation}, fires: liquidated}
stopped out:
  - {order: {side: sell, stop: stop_loss}, fires: stopped out}
  - {order: {side: sell, stop: take_profit}}
target:
  - {order: {side: sell, stop: take_profit}, fires: target}
lost trade:
  - {round_trip: {profit: -95, fees: 10, funding: 0}, fires: lost trade}
  - {round_trip: {profit: -80, fees: 10, funding: 0}}
bad trade:
  - {order: {market: linear, pnl: -140}, fires: bad trade}
  - {order: {market: linear, pnl: 140}}
enough:
  - {order: {market: linear, pnl: -200}, times: 3, fires: enough}
slipped:
  - {order: {side: sell, stop: stop_loss, trigger_price: 60000, price: 59700}, fires: slipped}
took:
  - {order: {liquidity: taker}, fires: took}
  - {order: {liquidity: maker}}
costly:
  - {order: {quantity: 1, price: 1000, fee: 2 USDT}, fires: costly}
fees:
  - {order: {quantity: 1, price: 60000, fee: 60 USDT}, times: 4, fires: fees}
idle:
  - {silent_for: 3h, fires: idle}
  - {silent_for: 1h}
runaway:
  - {order: {quantity: 0.001}, times: 31, fires: runaway}
refused:
  - {order: {status: rejected}, fires: refused}
forgotten:
  - {order: {status: open, age: 3d}, fires: forgotten}
  - {order: {status: open, age: 3d, stop: stop_loss}}
not mine:
  - {order: {status: open}, fires: not mine}
  - {order: {client_id: grid-1}}
