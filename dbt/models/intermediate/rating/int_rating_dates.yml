models:
  - name: int_rating_dates
    description: >-
      One row per period and day up to which it is rated, exclusive: its end, and every day for customers with credits.
    data_tests:
      - keyed_by:
          name: int_rating_dates_key
          arguments: {columns: [period_id, through_date]}
          config: {tags: [development]}
