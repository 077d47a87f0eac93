models:
  - name: int_tax_sets
    description: One row per set of taxes, current or frozen, and tax in it.
    data_tests:
      - keyed_by:
          name: int_tax_sets_key
          arguments: {columns: [tax_set_id, tax_name]}
