models:
  - name: fct_invoice_taxes
    description: One row per issued document and tax rate.
    data_tests:
      - keyed_by:
          name: fct_invoice_taxes_key
          arguments: {columns: [invoice_number, tax_name, rate]}
          config: {tags: [development]}
    columns:
      - name: invoice_number
        data_type: text
        description: The document's number.
      - name: tax_name
        data_type: text
        description: The tax, such as VAT.
      - name: rate
        data_type: numeric(9, 6)
        description: The rate in percent.
      - name: currency
        data_type: text
        description: The ISO 4217 code of the amounts, which are in major units.
      - name: taxable
        data_type: numeric(24, 4)
        description: The amount that it is charged on.
      - name: amount
        data_type: numeric(24, 4)
        description: The tax, rounded once.
      - name: tax_note
        data_type: text
        description: Wording printed with it, as for a reverse charge.
