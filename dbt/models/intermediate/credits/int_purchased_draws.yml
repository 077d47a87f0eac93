models:
  - name: int_purchased_draws
    description: One row per draft and purchased grant that it draws on, after tax.
    data_tests:
      - keyed_by: {name: int_purchased_draws_key, arguments: {columns: [draft_id, credit_id]}}
