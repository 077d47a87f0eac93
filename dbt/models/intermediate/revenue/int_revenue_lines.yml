models:
  - name: int_revenue_lines
    description: One row per issued or drafted line with an amount, net of its share of the document's discounts.
    data_tests:
      - keyed_by:
          name: int_revenue_lines_key
          arguments: {columns: [document_id, line_number]}
          config: {tags: [development]}
