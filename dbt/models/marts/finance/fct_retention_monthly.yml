models:
  - name: fct_retention_monthly
    description: >-
      One row per month: the bridge from its opening MRR to its closing MRR, and retention. Amounts are null if an
      exchange rate is missing.
    data_tests:
      - keyed_by:
          name: fct_retention_monthly_key
          arguments: {columns: [month]}
          config: {tags: [development]}
    columns:
      - name: month
        data_type: date
        description: The month's first day.
      - name: currency
        data_type: text
        description: The reporting currency; without one, that of the catalog's first plan.
      - name: customers
        data_type: integer
        description: Customers with MRR.
      - name: opening_mrr
        data_type: numeric(24, 4)
        description: The month before's MRR.
      - name: new_mrr
        data_type: numeric(24, 4)
        description: From customers in their first month.
      - name: expansion_mrr
        data_type: numeric(24, 4)
        description: From customers who pay more.
      - name: reactivation_mrr
        data_type: numeric(24, 4)
        description: From customers who came back.
      - name: contraction_mrr
        data_type: numeric(24, 4)
        description: From customers who pay less; negative.
      - name: churn_mrr
        data_type: numeric(24, 4)
        description: From customers who pay nothing any more; negative.
      - name: exchange_effect
        data_type: numeric(24, 4)
        description: What the change of rates did to the opening MRR.
      - name: mrr
        data_type: numeric(24, 4)
        description: The opening MRR, the five movements and the exchange effect.
      - name: arr
        data_type: numeric(24, 4)
        description: Twelve times the MRR.
      - name: usage_revenue
        data_type: numeric(24, 4)
        description: Beside MRR, not in it.
      - name: net_retention_percent
        data_type: numeric(20, 2)
        description: The opening MRR with expansion, contraction and churn, of the opening MRR.
      - name: gross_retention_percent
        data_type: numeric(20, 2)
        description: The same without expansion.
      - name: yearly_net_retention_percent
        data_type: numeric(20, 2)
        description: What the customers of twelve months ago pay now, of what they paid then.
      - name: yearly_gross_retention_percent
        data_type: numeric(20, 2)
        description: The same, with no customer counting for more than it paid then.
