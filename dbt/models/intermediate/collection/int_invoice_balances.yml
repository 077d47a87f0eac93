models:
  - name: int_invoice_balances
    description: One row per invoice that is not void and stretch of days in which its customer's account did not move.
    data_tests:
      - keyed_by:
          name: int_invoice_balances_key
          arguments: {columns: [invoice_number, valid_from]}
          config: {tags: [development]}
