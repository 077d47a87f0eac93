models:
  - name: int_exchange_rates
    description: >-
      One row per currency in use and day on which a rate holds: how many `units` of it the base buys.
    data_tests:
      - keyed_by:
          name: int_exchange_rates_key
          arguments: {columns: [currency, rate_date]}
          config: {tags: [development]}
