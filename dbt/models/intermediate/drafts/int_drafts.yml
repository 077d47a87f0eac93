models:
  - name: int_drafts
    description: >-
      One row per open period or document of loose lines, in the order in which they draw on credits and are numbered.
    data_tests:
      - keyed_by:
          name: int_drafts_key
          arguments: {columns: [draft_id]}
          config: {tags: [development]}
