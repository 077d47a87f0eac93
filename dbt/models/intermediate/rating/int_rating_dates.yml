models:
  - name: int_rating_dates
    description: >-
      One row per period and day up to which it is rated, exclusive: its end, every day for customers with credits,
      and 9999-12-31 for the projection of a running period.
    data_tests:
      - keyed_by:
          name: int_rating_dates_key
          arguments: {columns: [period_id, through_date]}
          config: {tags: [development]}
