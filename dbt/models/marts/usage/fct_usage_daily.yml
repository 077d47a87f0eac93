models:
  - name: fct_usage_daily
    description: >-
      One row per customer, meter, billable environment and local day with usage, under today's meters and tenants. Only
      `count` and `sum` add up over days.
    data_tests:
      - keyed_by:
          name: fct_usage_daily_key
          arguments: {columns: [customer_id, meter, env, usage_date]}
    columns:
      - name: customer_id
        data_type: text
        description: The customer.
      - name: meter
        data_type: text
        description: The meter's name in the catalog.
      - name: env
        data_type: text
        description: Either `prod` or an environment that a charge names.
      - name: usage_date
        data_type: date
        description: The day in the customer's time zone.
      - name: quantity
        data_type: numeric(32, 6)
        description: The meter's aggregation over this day alone. For `time_weighted`, the day's average level.
