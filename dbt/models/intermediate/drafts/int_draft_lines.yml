models:
  - name: int_draft_lines
    description: One row per draft and line.
    data_tests:
      - keyed_by:
          name: int_draft_lines_key
          arguments: {columns: [draft_id, line_number]}
          config: {tags: [development]}
