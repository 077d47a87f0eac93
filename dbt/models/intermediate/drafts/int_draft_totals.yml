models:
  - name: int_draft_totals
    description: One row per draft, from subtotal to total.
    data_tests:
      - keyed_by: {name: int_draft_totals_key, arguments: {columns: [draft_id]}}
