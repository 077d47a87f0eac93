models:
  - name: fct_revenue_daily
    description: >-
      One row per line and day on which it earns revenue, net of discounts and tax. An issued line's rows sum exactly to
      it, and so reach past today if it was billed ahead; a draft has only the days so far.
    data_tests:
      - keyed_by:
          name: fct_revenue_daily_key
          arguments: {columns: [document_id, line_number, revenue_date, is_reversal]}
          config: {tags: [development]}
    columns:
      - name: customer_id
        data_type: text
        description: The customer.
      - name: subscription_id
        data_type: text
        description: The subscription.
      - name: plan
        data_type: text
        description: The plan, where the line has one.
      - name: meter
        data_type: text
        description: The meter, on usage lines and their adjustments.
      - name: line_type
        data_type: text
        description: As in fct_invoice_lines.
      - name: document_id
        data_type: text
        description: The invoice's number, or the draft's id.
      - name: invoice_number
        data_type: text
        description: Null while it is unbilled.
      - name: line_number
        data_type: bigint
        description: The line's place on its document.
      - name: currency
        data_type: text
        description: The ISO 4217 code of the amount, which is in major units.
      - name: revenue_date
        data_type: date
        description: The day of service. A correction of earlier days has the day on which it was made.
      - name: billed_on
        data_type: date
        description: The issue date; on a reversal, the day of the void. Null while it is unbilled.
      - name: is_reversal
        data_type: boolean
        description: Whether the row takes back a line of a void document.
      - name: is_recognised
        data_type: boolean
        description: False for days still to come, whose revenue is deferred.
      - name: amount
        data_type: numeric(24, 4)
        description: The revenue.
