models:
  - name: fct_projected_invoices
    description: >-
      One row per open period: what its invoice will come to if usage goes on as it has, and how that compares with the
      last.
    data_tests:
      - keyed_by:
          name: fct_projected_invoices_key
          arguments: {columns: [draft_id]}
          config: {tags: [development]}
    columns:
      - name: draft_id
        data_type: text
        description: As in fct_draft_invoices.
      - name: customer_id
        data_type: text
        description: The customer.
      - name: subscription_id
        data_type: text
        description: The subscription.
      - name: period_start
        data_type: date
        description: The period's first day.
      - name: period_end
        data_type: date
        description: The day after its last.
      - name: has_ended
        data_type: boolean
        description: Then nothing is projected, and the draft only waits for the close.
      - name: currency
        data_type: text
        description: The ISO 4217 code of the amounts, which are in major units.
      - name: subtotal_so_far
        data_type: numeric(24, 4)
        description: The draft's subtotal.
      - name: projected_subtotal
        data_type: numeric(24, 4)
        description: >-
          With sums, counts and averages extended over the rest of the period and rated through the same tiers. Peaks
          and distinct counts stay as they are.
      - name: projected_total
        data_type: numeric(24, 4)
        description: With tax, after the discounts and the promotional credit that lasts to the end of the period.
      - name: last_invoice_number
        data_type: text
        description: The subscription's last invoice for a period.
      - name: change
        data_type: numeric(24, 4)
        description: >-
          Projected fees and usage less those of the last period, scaled to as many days if either is not a whole month.
      - name: change_percent
        data_type: numeric(20, 2)
        description: The change, of the last period.
      - name: needs_review
        data_type: boolean
        description: Whether the change is more than `close.review_percent`.
