models:
  - name: fct_revenue_rollforward_monthly
    description: >-
      One row per month, customer and currency, from its first journal entry on. Deferred less unbilled revenue moves by
      what was billed less what was recognised.
    data_tests:
      - keyed_by:
          name: fct_revenue_rollforward_monthly_key
          arguments: {columns: [month, customer_id, currency]}
          config: {tags: [development]}
    columns:
      - name: month
        data_type: date
        description: The month's first day.
      - name: customer_id
        data_type: text
        description: The customer.
      - name: currency
        data_type: text
        description: The ISO 4217 code of the amounts, which are in major units.
      - name: opening_deferred
        data_type: numeric(24, 4)
        description: Billed but not yet earned, at the month's start.
      - name: opening_unbilled
        data_type: numeric(24, 4)
        description: Earned but not yet billed, at the month's start.
      - name: billed
        data_type: numeric(24, 4)
        description: Invoices less credit notes and voids, net of discounts and tax.
      - name: recognised
        data_type: numeric(24, 4)
        description: The month's revenue.
      - name: closing_deferred
        data_type: numeric(24, 4)
        description: Billed but not yet earned, at the month's end.
      - name: closing_unbilled
        data_type: numeric(24, 4)
        description: Earned but not yet billed, at the month's end.
      - name: opening_credit_liability
        data_type: numeric(24, 4)
        description: Purchased credit that no invoice has drawn, at the month's start.
      - name: credit_bought
        data_type: numeric(24, 4)
        description: Credit that was purchased, with corrections to it.
      - name: credit_used
        data_type: numeric(24, 4)
        description: Credit that issued invoices drew, less what was returned.
      - name: credit_expired
        data_type: numeric(24, 4)
        description: Purchased credit that ran out.
      - name: closing_credit_liability
        data_type: numeric(24, 4)
        description: Purchased credit that no invoice has drawn, at the month's end.
