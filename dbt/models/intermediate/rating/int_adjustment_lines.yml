models:
  - name: int_adjustment_lines
    description: >-
      One row per line of a closed period whose fresh rating, under its frozen terms, differs from what was billed.
    data_tests:
      - keyed_by:
          name: int_adjustment_lines_key
          arguments: {columns: [item_id]}
