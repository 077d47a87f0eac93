models:
  - name: dim_dates
    description: One row per day, from before the first subscription to over a year from today.
    data_tests:
      - keyed_by:
          name: dim_dates_key
          arguments: {columns: [calendar_date]}
          config: {tags: [development]}
    columns:
      - name: calendar_date
        data_type: date
        description: The day.
      - name: month
        data_type: date
        description: Its month's first day.
      - name: quarter
        data_type: date
        description: Its quarter's first day.
      - name: year
        data_type: integer
        description: Its year.
      - name: week
        data_type: date
        description: Its week's Monday.
      - name: day_of_week
        data_type: integer
        description: From 1 for Monday.
      - name: is_month_end
        data_type: boolean
        description: Whether it is a month's last day.
      - name: is_as_of_date
        data_type: boolean
        description: Whether it is the day, in UTC, that the marts are as of.
