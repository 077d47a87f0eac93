models:
  - name: int_customer_taxes
    description: One row per customer, tax category and stretch of days with one set of taxes.
    data_tests:
      - keyed_by:
          name: int_customer_taxes_key
          arguments: {columns: [customer_id, tax_category, valid_from]}
