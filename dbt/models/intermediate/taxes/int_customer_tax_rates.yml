models:
  - name: int_customer_tax_rates
    description: >-
      One row per customer, tax category, stretch of days and tax. Taxes that apply together share a `tax_set_id`.
    data_tests:
      - keyed_by:
          name: int_customer_tax_rates_key
          arguments: {columns: [customer_id, tax_category, valid_from, tax_name]}
          config: {tags: [development]}
