models:
  - name: int_credit_request
    description: >-
      At most one row: the invoice that this run credits, and how much of it is credited before and after.
    data_tests:
      - keyed_by:
          name: int_credit_request_key
          arguments: {columns: [invoice_number]}
          config: {tags: [development]}
