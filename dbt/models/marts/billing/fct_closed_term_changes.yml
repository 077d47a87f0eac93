models:
  - name: fct_closed_term_changes
    description: >-
      One row per closed period that can still be adjusted, and kind of term that today's files state differently. The
      period keeps its frozen terms.
    data_tests:
      - keyed_by:
          name: fct_closed_term_changes_key
          arguments: {columns: [subscription_id, period_start, term]}
          config: {tags: [development]}
    columns:
      - name: customer_id
        data_type: text
        description: The customer.
      - name: subscription_id
        data_type: text
        description: The subscription.
      - name: period_start
        data_type: date
        description: The first day, in the customer's time zone.
      - name: reissue_as
        data_type: text
        description: What to give `meterhouse reissue`. It is the invoice's number, or the period's id if it had no invoice.
      - name: term
        data_type: text
        description: One of `subscription`, `fees`, `prices or meters`, `time zone`, `tenants`, `discounts` and `tax`.
