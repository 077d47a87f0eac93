models:
  - name: int_low_balances
    description: >-
      One row per subscribed customer and currency whose purchased credit is below the customer's `low_balance`.
    data_tests:
      - keyed_by:
          name: int_low_balances_key
          arguments: {columns: [customer_id, currency]}
          config: {tags: [development]}
