models:
  - name: fct_quota_crossings
    description: >-
      One row per quota, period and threshold that use has reached. The ledger keeps each, so none is reported twice or
      forgotten.
    data_tests:
      - keyed_by:
          name: fct_quota_crossings_key
          arguments: {columns: [subscription_id, meter, scope_id, period_start, quota, threshold]}
          config: {tags: [development]}
    columns:
      - name: customer_id
        data_type: text
        description: The customer.
      - name: subscription_id
        data_type: text
        description: The subscription.
      - name: meter
        data_type: text
        description: The meter.
      - name: scope_id
        data_type: text
        description: The tenant, workspace or environment; empty for a pooled quota.
      - name: period_start
        data_type: date
        description: The period's first day.
      - name: quota
        data_type: numeric(32, 6)
        description: The limit then. A new limit has crossings of its own.
      - name: threshold
        data_type: numeric(32, 6)
        description: In percent.
      - name: crossed_on
        data_type: date
        description: The local day on which it was reached.
