# yaml-language-server: $schema=.schemas/catalog.schema.json
# Numbers are read as exact decimals. Money is in major units, such as dollars.

meters:
  # The aggregation is one of count, sum, max, latest, unique, time_weighted and daily_peak.
  api_calls: {feature: api.call, aggregation: sum, name: API calls}
  storage: {feature: storage.gb, aggregation: time_weighted, name: Storage, unit: GB}

plans:
  professional:
    name: Professional
    currency: USD
    fee: 499 # a month
    seats: {included: 1, price: 99}
    charges:
      storage: {included: 50, price: 0.25}
      api_calls:
        per: 1000 # prices are for this many calls
        round_up: true
        tiers:
          - {up_to: 10000000, price: 0}
          - {up_to: 50000000, price: 0.003}
          - {price: 0.002}
