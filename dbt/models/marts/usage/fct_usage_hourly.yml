models:
  - name: fct_usage_hourly
    description: >-
      One row per customer, meter, environment and UTC hour with usage, under today's meters and tenants, for the last
      `hourly_usage_days` days.
    data_tests:
      - keyed_by:
          name: fct_usage_hourly_key
          arguments: {columns: [customer_id, meter, env, hour_at]}
          config: {tags: [development]}
    columns:
      - name: customer_id
        data_type: text
        description: The customer.
      - name: meter
        data_type: text
        description: The meter's name in the catalog.
      - name: env
        data_type: text
        description: The environment, such as `prod`.
      - name: hour_at
        data_type: timestamp
        description: The hour's start in UTC.
      - name: quantity
        data_type: numeric(32, 6)
        description: The meter's aggregation over this hour alone. For `time_weighted`, the hour's average level.
