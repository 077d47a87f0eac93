models:
  - name: int_purchased_draws
    description: One row per draft and purchased grant that it draws on, after tax.
    data_tests:
      - keyed_by:
          name: int_purchased_draws_key
          arguments: {columns: [draft_id, credit_id]}
          config: {tags: [development]}

unit_tests:
  - name: grants_are_drawn_in_order_across_drafts
    model: int_purchased_draws
    given:
      - input: ref('int_purchased_spans')
        format: csv
        rows: |
          draft_id,from_date,to_date,is_whole,accrued,subtotal,payable
          january,2025-01-01,2025-01-11,false,30,100,110
          january,2025-01-01,2025-02-01,true,100,100,110
          february,2025-02-01,2025-03-01,true,100,100,110
      - input: ref('int_credit_windows')
        format: csv
        rows: |
          draft_id,draft_order,credit_id,grant_order,balance,from_date,to_date,customer_id,currency,currency_digits,kind
          january,1,brief,1,500,2025-01-01,2025-01-11,c,USD,2,purchased
          january,1,lasting,2,100,2025-01-01,2025-02-01,c,USD,2,purchased
          february,2,lasting,2,100,2025-02-01,2025-03-01,c,USD,2,purchased
          february,2,gift,3,100,2025-02-01,2025-03-01,c,USD,2,promotional
    expect:
      rows:
        - {draft_id: january, credit_id: brief, amount: 33}
        - {draft_id: january, credit_id: lasting, amount: 77}
        - {draft_id: february, credit_id: lasting, amount: 23}
