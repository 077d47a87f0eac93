models:
  - name: fct_usage_periods
    description: >-
      One row per billing period and meter with usage, priced or not. Closed periods include late usage, under their
      frozen meters.
    data_tests:
      - keyed_by:
          name: fct_usage_periods_key
          arguments: {columns: [subscription_id, period_start, meter, env]}
    columns:
      - name: customer_id
        data_type: text
        description: The customer.
      - name: subscription_id
        data_type: text
        description: The subscription.
      - name: meter
        data_type: text
        description: The meter's name in the catalog.
      - name: env
        data_type: text
        description: The environment, such as `prod`.
      - name: period_start
        data_type: date
        description: The first day, in the customer's time zone.
      - name: period_end
        data_type: date
        description: The day after the last.
      - name: quantity
        data_type: numeric(32, 6)
        description: The meter's aggregation over the paid days of the period, up to the as-of time.
