models:
  - name: int_credit_note_taxes
    description: One row per tax rate of the invoice being credited.
    data_tests:
      - keyed_by:
          name: int_credit_note_taxes_key
          arguments: {columns: [draft_id, tax_name, rate]}
          config: {tags: [development]}
