models:
  - name: int_document_taxes
    description: One row per document and tax rate.
    data_tests:
      - keyed_by:
          name: int_document_taxes_key
          arguments: {columns: [draft_id, tax_name, rate]}
          config: {tags: [development]}
