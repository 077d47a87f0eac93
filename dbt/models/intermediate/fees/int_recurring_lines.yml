models:
  - name: int_recurring_lines
    description: One row per period and stretch of a monthly fee, of seats or of a recurring add-on, prorated by day.
    data_tests:
      - keyed_by:
          name: int_recurring_lines_key
          arguments: {columns: [period_id, line_type, item_id, period_start]}

unit_tests:
  - name: fees_seats_and_add_ons_are_prorated_by_day
    model: int_recurring_lines
    given:
      - input: ref('int_period_plans')
        format: csv
        rows: |
          period_id,age,subscription_id,offer_id,currency,currency_digits,period_start,period_end,cycle_days,monthly_fee,seat_price,included_seats
          p,1,s,o,USD,2,2025-03-15,2025-04-01,31,100,31,1
      - input: ref('int_period_dates')
        rows: [{period_id: p, period_start: "2025-03-15", period_end: "2025-04-01"}]
      - input: ref('int_seat_stretches')
        rows:
          - {subscription_id: s, offer_id: o, start_date: "2025-01-01", end_date: "2025-03-22", seats: 1}
          - {subscription_id: s, offer_id: o, start_date: "2025-03-22", end_date: "2026-01-01", seats: 4}
      - input: ref('stg_accounts__add_ons')
        format: sql
        rows: |
          select 'a' as purchase_id, 's' as subscription_id, 'USD' as currency, true as is_recurring, '' as description,
            date '2025-01-01' as start_date, date '2025-03-17' as end_date, 2 as quantity, 10 as price, '' as tax_category
      - {input: ref('int_customer_taxes'), rows: []}
    expect:
      rows:
        - {line_type: fee, days: 17, amount: 54.84}
        - {line_type: seats, days: 10, amount: 30}
        - {line_type: add_on, days: 2, amount: 1.29}
