models:
  - name: int_daily_draws
    description: >-
      One row per draft, grant and day: the draw, spread over the days on which the charges accrued.
    data_tests:
      - keyed_by:
          name: int_daily_draws_key
          arguments: {columns: [draft_id, credit_id, draw_date]}
          config: {tags: [development]}
