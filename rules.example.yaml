# yaml-language-server: $schema=rules.schema.json
# See docs/rules.md and docs/recipes.md. After an edit: alertbot check && alertbot test
timezone: America/Sao_Paulo      # optional; the default is the machine's

accounts:
  main:
    venue: bybit
    # ${NAME} comes from the environment, systemd's credentials, or a .env file beside this one.
    api_key: ${BYBIT_API_KEY}
    api_secret: ${BYBIT_API_SECRET}

channels:                        # any Apprise URL
  phone: tgram://${TELEGRAM_TOKEN}/${TELEGRAM_CHAT}
  mail:
    url: ${MAIL_URL}
    quiet_hours: 22:00-07:00     # held overnight, then sent as one message

rules:
  - name: filled
    when: [fill, partial_cancel]
    notify: phone

  - name: big order progress
    when: partial_fill
    where: {symbol: BTC/*, ordered_value: {above: 50k}, not: {client_id: "grid-*"}}
    notify: phone
    title: "{{ order.symbol }} is {{ order.filled_share | percent(0) }} filled"

  - name: expensive
    when:
      fee_threshold: {above: [5 USDT, 0.2%]}
    notify: [phone, mail]

  - name: daily fees
    when:
      fee_budget: {above: 50 USDT, per: day}
    notify: mail

  - name: forgotten
    when:
      stale: {after: 2d}
    where: {not: {stop: "*"}}    # stops are meant to wait
    notify: mail

  - name: danger                 # without notify, it goes to every channel
    when: [liquidation, triggered, reject]
    urgent: true                 # passes quiet hours and mutes

  - name: close call             # urgent by default
    when:
      near_liquidation: {cushion: [50%, 25%, 10%]}   # what is left of the way from entry to liquidation

digests:
  - schedule: daily 18:00
    notify: mail

health:                          # outages and refused keys are reported even without this
  notify: phone
  unreachable_after: 2m

examples:                        # run by "alertbot test"
  - name: a cheap fill
    order: {symbol: BTC/USDT, quantity: 0.2, price: 60000, fee: 2.4 USDT}
    fires: filled
  - name: half of a big order, at a high fee
    order: {status: open, quantity: 2, filled: 1, price: 60000, fee: 12 USDT}
    fires: [big order progress, expensive]
  - name: a stop-loss fills
    order: {symbol: ETH/USDT, side: sell, quantity: 1, price: 2400, stop: stop_loss}
    fires: [filled, danger]
  - name: an order from last week
    order: {status: open, quantity: 1, price: 40000, age: 7d}
    fires: forgotten
  - name: a position in trouble
    position: {entry_price: 60000, mark_price: 58000, liquidation_price: 57000}
    fires: close call
