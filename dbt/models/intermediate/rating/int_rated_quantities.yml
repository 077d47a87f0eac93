models:
  - name: int_rated_quantities
    description: >-
      One row per period, rate and rating date: the quantity so far, zero included.
    data_tests:
      - keyed_by:
          name: int_rated_quantities_key
          arguments: {columns: [period_id, rate_id, through_date]}
          config: {tags: [development]}
