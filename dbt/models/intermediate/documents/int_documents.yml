models:
  - name: int_documents
    description: One row per draft or credit note, as the ledger will hold it. The close copies those that are due.
    data_tests:
      - keyed_by:
          name: int_documents_key
          arguments: {columns: [draft_id]}
