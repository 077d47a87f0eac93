models:
  - name: int_rated_lines
    description: One row per usage line or commitment, and rating date, for open and closed periods alike.
    data_tests:
      - keyed_by:
          name: int_rated_lines_key
          arguments: {columns: [item_id, through_date]}

unit_tests:
  - name: a_true_up_bills_the_shortfall
    model: int_rated_lines
    given:
      - input: ref('int_usage_lines')
        rows:
          - {period_id: short, line_type: usage, through_date: "2025-05-01", amount: 30}
          - {period_id: over, line_type: usage, through_date: "2025-05-01", amount: 101}
      - input: ref('int_periods')
        format: csv
        rows: |
          period_id,currency_digits,period_start,period_end,committed_usage
          short,2,2025-04-01,2025-05-01,100
          over,2,2025-04-01,2025-05-01,100
      - input: ref('int_rating_dates')
        rows: [{period_id: short, through_date: "2025-05-01"}, {period_id: over, through_date: "2025-05-01"}]
    expect:
      rows:
        - {period_id: short, line_type: usage, amount: 30}
        - {period_id: short, line_type: true_up, amount: 70}
        - {period_id: over, line_type: usage, amount: 101}
        - {period_id: over, line_type: true_up, amount: 0}
