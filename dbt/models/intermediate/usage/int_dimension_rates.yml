models:
  - name: int_dimension_rates
    description: >-
      One row per price and combination of dimensions seen: the first rate that accepts it.
    data_tests:
      - keyed_by:
          name: int_dimension_rates_key
          arguments: {columns: [price_id, dimensions]}
          config: {tags: [development]}
