models:
  - name: int_dunning_days
    description: One row per invoice and day on which it was late and unpaid, with its step of the dunning policy.
    data_tests:
      - keyed_by:
          name: int_dunning_days_key
          arguments: {columns: [invoice_number, status_date]}
          config: {tags: [development]}
