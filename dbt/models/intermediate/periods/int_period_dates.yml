models:
  - name: int_period_dates
    description: >-
      One row per period as today's accounts would have it, up to the as-of day. Periods that are not open are here only
      to be compared with their frozen terms.
    data_tests:
      - keyed_by:
          name: int_period_dates_key
          arguments: {columns: [period_id]}
          config: {tags: [development]}
