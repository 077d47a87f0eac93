models:
  - name: int_grants
    description: One row per credit grant, with its balance after issued invoices and its place in the order of drawing.
    data_tests:
      - keyed_by:
          name: int_grants_key
          arguments: {columns: [credit_id]}
          config: {tags: [development]}
