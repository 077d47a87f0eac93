models:
  - name: int_credit_notes
    description: >-
      At most one row: the credit note being written, with its share of each of the invoice's amounts.
    data_tests:
      - keyed_by: {name: int_credit_notes_key, arguments: {columns: [draft_id]}}
