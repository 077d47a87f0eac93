models:
  - name: fct_mrr_monthly
    description: One row per customer, currency and month, from its first with MRR or usage revenue to the present one.
    data_tests:
      - keyed_by:
          name: fct_mrr_monthly_key
          arguments: {columns: [customer_id, month, currency]}
          config: {tags: [development]}
    columns:
      - name: customer_id
        data_type: text
        description: The customer.
      - name: month
        data_type: date
        description: The month's first day.
      - name: currency
        data_type: text
        description: The ISO 4217 code of the amounts, which are in major units.
      - name: mrr
        data_type: numeric(24, 4)
        description: >-
          Recurring fees, seats and add-ons on the month's last day so far, before discounts, with a twelfth of annual
          fees.
      - name: previous_mrr
        data_type: numeric(24, 4)
        description: The same a month earlier.
      - name: movement
        data_type: text
        description: One of `new`, `expansion`, `contraction`, `churn`, `reactivation` and `none`.
      - name: arr
        data_type: numeric(24, 4)
        description: Twelve times the MRR.
      - name: usage_revenue
        data_type: numeric(24, 4)
        description: The month's revenue from usage, commitments and adjustments. It is not part of MRR.
      - name: cohort_month
        data_type: date
        description: The customer's first month with MRR in this currency.
      - name: reporting_currency
        data_type: text
        description: The reporting currency; without one, that of the catalog's first plan.
      - name: reporting_mrr
        data_type: numeric(24, 4)
        description: The MRR at the rate of the month's last day so far. Null without a rate.
      - name: reporting_previous_mrr
        data_type: numeric(24, 4)
        description: The previous MRR, at that same rate.
      - name: reporting_usage_revenue
        data_type: numeric(24, 4)
        description: The usage revenue, at that same rate.
