models:
  - name: int_credits
    description: One row per credit grant, from the accounts or bought through a payment provider.
    data_tests:
      - keyed_by:
          name: int_credits_key
          arguments: {columns: [credit_id]}
          config: {tags: [development]}
