models:
  - name: int_usage_lines
    description: >-
      One row per period, rate and rating date: the tiers rounded once, and brought within the charge's minimum and
      maximum.
    data_tests:
      - keyed_by:
          name: int_usage_lines_key
          arguments: {columns: [item_id, through_date]}
          config: {tags: [development]}

unit_tests:
  - name: a_line_is_rounded_once_and_bounded
    model: int_usage_lines
    given:
      - input: ref('int_rated_tiers')
        format: csv
        rows: |
          period_id,rate_id,through_date,tier_number,amount_times_per
          usd,plain,2025-05-01,1,0.0025
          usd,plain,2025-05-01,2,0.0025
          jpy,plain,2025-05-01,1,2.5
          usd,bounded,2025-05-01,1,500
          half,bounded,2025-05-01,1,1
      - input: ref('int_periods')
        format: csv
        rows: |
          period_id,currency_digits,period_start,cycle_start,cycle_end
          usd,2,2025-04-01,2025-04-01,2025-05-01
          jpy,0,2025-04-01,2025-04-01,2025-05-01
          half,2,2025-04-16,2025-04-01,2025-05-01
      - input: ref('int_charges')
        format: csv
        rows: |
          period_id,price_id
          usd,plain
          jpy,plain
          usd,bounded
          half,bounded
      - input: ref('stg_catalog__rates')
        format: sql
        rows: |
          select id as rate_id, id as price_id, 1 as rate_number, id as description, 1 as per, false as is_percentage
          from (values ('plain'), ('bounded')) as rates (id)
      - input: ref('stg_catalog__prices')
        format: sql
        rows: |
          select *, '' as description, 'm' as meter, '' as unit
          from (values ('plain', null, null), ('bounded', 10, 100)) as prices (price_id, minimum, maximum)
    expect:
      rows:
        - {item_id: usd/plain, amount: 0.01, bound: null}
        - {item_id: jpy/plain, amount: 3, bound: null}
        - {item_id: usd/bounded, amount: 100, bound: maximum}
        - {item_id: half/bounded, amount: 5, bound: minimum}
