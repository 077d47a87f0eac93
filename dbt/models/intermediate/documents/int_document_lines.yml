models:
  - name: int_document_lines
    description: One row per document and line.
    data_tests:
      - keyed_by:
          name: int_document_lines_key
          arguments: {columns: [draft_id, line_number]}
          config: {tags: [development]}
