models:
  - name: fct_invoices
    description: >-
      One row per issued invoice or credit note. A credit note's amounts are negative, so the rows that are not void add
      up to what was billed.
    data_tests:
      - keyed_by:
          name: fct_invoices_key
          arguments: {columns: [invoice_number]}
    columns:
      - name: invoice_number
        data_type: text
        description: The document's number.
      - name: document_type
        data_type: text
        description: Either `invoice` or `credit_note`.
      - name: customer_id
        data_type: text
        description: The customer.
      - name: subscription_id
        data_type: text
        description: The subscription.
      - name: issue_date
        data_type: date
        description: The as-of day of the close, in UTC.
      - name: due_date
        data_type: date
        description: When payment is due.
      - name: period_start
        data_type: date
        description: The first day, in the customer's time zone.
      - name: period_end
        data_type: date
        description: The day after the last.
      - name: currency
        data_type: text
        description: The ISO 4217 code of the amounts, which are in major units.
      - name: status
        data_type: text
        description: >-
          For an invoice `open`, `overdue`, `paid` (nothing is left to collect), `credited` (in full), `uncollectible`
          or `void`. For a credit note `issued` or `void`.
      - name: subtotal
        data_type: numeric(24, 4)
        description: The sum of the lines.
      - name: discount
        data_type: numeric(24, 4)
        description: Percent discounts, fixed discounts and promotional credits.
      - name: tax
        data_type: numeric(24, 4)
        description: The tax on the subtotal less the discount.
      - name: total
        data_type: numeric(24, 4)
        description: Subtotal less discount, plus tax.
      - name: prepaid
        data_type: numeric(24, 4)
        description: The part of the total that purchased credits pay.
      - name: amount_due
        data_type: numeric(24, 4)
        description: Total less prepaid.
      - name: credited
        data_type: numeric(24, 4)
        description: How much of the total has been credited by hand.
      - name: corrects
        data_type: text
        description: The invoice that this document credits or replaces.
      - name: reporting_currency
        data_type: text
        description: The currency of the `reporting_` amounts; null unless one is set.
      - name: reporting_net
        data_type: numeric(24, 4)
        description: The total without tax, at the issue date's rate.
      - name: reporting_total
        data_type: numeric(24, 4)
        description: The total at the issue date's rate.
      - name: seller_name
        data_type: text
        description: The seller's name as it was printed.
      - name: customer_name
        data_type: text
        description: The customer's name as it was printed.
      - name: timezone
        data_type: text
        description: The IANA zone of its period. For a document without a billing period, the customer's zone today.
      - name: collection
        data_type: text
        description: Who collects it, one of `manual`, `stripe_invoice` and `stripe_meters`, as when it was issued.
      - name: balance
        data_type: numeric(24, 4)
        description: What is still owed, after payments, credit notes and the customer's spare credit.
      - name: written_off
        data_type: numeric(24, 4)
        description: What was given up as uncollectible and has not been paid since.
