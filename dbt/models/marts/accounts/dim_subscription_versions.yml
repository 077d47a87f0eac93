models:
  - name: dim_subscription_versions
    description: >-
      One row per subscription and stretch of days with the same status, plan, prices and seats, scheduled changes
      included. Each day from its start has exactly one.
    data_tests:
      - keyed_by:
          name: dim_subscription_versions_key
          arguments: {columns: [subscription_id, version]}
          config: {tags: [development]}
    columns:
      - name: subscription_id
        data_type: text
        description: The subscription.
      - name: version
        data_type: bigint
        description: The version's number within its subscription, from 1.
      - name: customer_id
        data_type: text
        description: The customer.
      - name: valid_from
        data_type: date
        description: The first day.
      - name: valid_to
        data_type: date
        description: The day after the last; 9999-12-31 while no end is known.
      - name: is_current
        data_type: boolean
        description: Whether it holds on the as-of day.
      - name: status
        data_type: text
        description: One of `trialing`, `active`, `past_due` and `canceled`.
      - name: plan
        data_type: text
        description: The plan; null once canceled.
      - name: billing_interval
        data_type: text
        description: Either `month` or `year`.
      - name: currency
        data_type: text
        description: The plan's currency.
      - name: seats
        data_type: bigint
        description: The seats held.
