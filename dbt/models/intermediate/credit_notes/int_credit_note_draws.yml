models:
  - name: int_credit_note_draws
    description: One row per grant that the credit note refills.
    data_tests:
      - keyed_by:
          name: int_credit_note_draws_key
          arguments: {columns: [draft_id, credit_id]}
          config: {tags: [development]}
