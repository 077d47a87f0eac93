models:
  - name: int_revenue_daily
    description: >-
      One row per customer, plan, day so far and currency: issued and drafted lines, net of discounts, over their days
      of service.
    data_tests:
      - keyed_by:
          name: int_revenue_daily_key
          arguments: {columns: [customer_id, plan, revenue_date, currency]}
          config: {tags: [development]}
