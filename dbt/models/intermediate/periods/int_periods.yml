models:
  - name: int_periods
    description: >-
      One row per period, with the terms that it is rated under: today's if it is open, else those frozen at its close.
    data_tests:
      - keyed_by:
          name: int_periods_key
          arguments: {columns: [period_id]}
