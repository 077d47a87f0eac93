models:
  - name: int_draft_taxes
    description: One row per draft and tax rate, computed once on what remains after discounts and promotional credits.
    data_tests:
      - keyed_by: {name: int_draft_taxes_key, arguments: {columns: [draft_id, tax_name, rate]}}
