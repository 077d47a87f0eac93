models:
  - name: int_draft_discounts
    description: One row per draft, with its subtotal and its percent and fixed discounts.
    data_tests:
      - keyed_by: {name: int_draft_discounts_key, arguments: {columns: [draft_id]}}
