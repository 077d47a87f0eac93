models:
  - name: int_draft_accruals
    description: >-
      One row per draft of a customer with credits, and day: how much of its subtotal has accrued.
    data_tests:
      - keyed_by:
          name: int_draft_accruals_key
          arguments: {columns: [draft_id, accrual_date]}
          config: {tags: [development]}
