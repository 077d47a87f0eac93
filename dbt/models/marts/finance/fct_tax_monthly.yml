models:
  - name: fct_tax_monthly
    description: One row per month of issue, jurisdiction, tax, rate and currency. A void counts against its own month.
    data_tests:
      - keyed_by:
          name: fct_tax_monthly_key
          arguments: {columns: [month, country, region, tax_name, rate, tax_note, currency]}
          config: {tags: [development]}
    columns:
      - name: month
        data_type: date
        description: The month's first day.
      - name: country
        data_type: text
        description: The customer's, as on the invoice.
      - name: region
        data_type: text
        description: Likewise.
      - name: tax_name
        data_type: text
        description: The tax.
      - name: rate
        data_type: numeric(9, 6)
        description: In percent.
      - name: tax_note
        data_type: text
        description: The wording for an exemption or a reverse charge.
      - name: currency
        data_type: text
        description: The ISO 4217 code of the amounts, which are in major units.
      - name: taxable
        data_type: numeric(24, 4)
        description: What the tax was computed on.
      - name: tax
        data_type: numeric(24, 4)
        description: The tax.
