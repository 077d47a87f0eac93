models:
  - name: int_charges
    description: One row per period and price that it is rated under.
    data_tests:
      - keyed_by:
          name: int_charges_key
          arguments: {columns: [period_id, price_id]}
