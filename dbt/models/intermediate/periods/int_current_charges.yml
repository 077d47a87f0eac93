models:
  - name: int_current_charges
    description: One row per period and meter, priced under the last of the period's plans that prices it.
    data_tests:
      - keyed_by:
          name: int_current_charges_key
          arguments: {columns: [period_id, price_id]}
          config: {tags: [development]}
