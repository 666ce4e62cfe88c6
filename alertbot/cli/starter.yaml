# yaml-language-server: $schema=rules.schema.json
# ${NAME} comes from the .env file beside this one. Check your edits with: alertbot check

accounts:
  main:
    venue: bybit          # "alertbot plugins" lists the venues
    api_key: ${BYBIT_API_KEY}
    api_secret: ${BYBIT_API_SECRET}

channels:
  phone: tgram://${TELEGRAM_TOKEN}/${TELEGRAM_CHAT}

examples:                 # run these with: alertbot test
  - name: an ordinary fill
    order: {symbol: BTC/USDT, quantity: 0.2, price: 60000, fee: 2.4 USDT}
    fires: [filled]

rules:
  - name: filled
    when: [fill, partial_cancel]
    notify: [phone]
  - name: expensive
    when:
      fee_threshold: {above: 0.2%}
    notify: [phone]
