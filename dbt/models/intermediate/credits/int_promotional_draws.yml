models:
  - name: int_promotional_draws
    description: One row per draft and promotional grant that it draws on, before tax.
    data_tests:
      - keyed_by: {name: int_promotional_draws_key, arguments: {columns: [draft_id, credit_id]}}
