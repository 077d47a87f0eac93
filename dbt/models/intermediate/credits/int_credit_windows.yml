models:
  - name: int_credit_windows
    description: One row per draft and grant that is valid on some of its days, with those days.
    data_tests:
      - keyed_by:
          name: int_credit_windows_key
          arguments: {columns: [draft_id, credit_id]}
          config: {tags: [development]}
