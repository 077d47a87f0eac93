models:
  - name: int_annual_lines
    description: >-
      One row per annual charge or refund whose day has come. A charge runs to the end of its term; a refund returns the
      days that are not used.
    data_tests:
      - keyed_by: {name: int_annual_lines_key, arguments: {columns: [subscription_id, period_start, quantity]}}
