models:
  - name: int_conversion_rates
    description: >-
      One row per currency and day on which it can be converted: `currency_units` of it equal `reporting_units` of the
      reporting currency.
    data_tests:
      - keyed_by:
          name: int_conversion_rates_key
          arguments: {columns: [currency, rate_date]}
          config: {tags: [development]}
