models:
  - name: int_one_off_lines
    description: One row per one-off add-on whose day has come and that is not billed yet.
    data_tests:
      - keyed_by:
          name: int_one_off_lines_key
          arguments: {columns: [item_id]}
