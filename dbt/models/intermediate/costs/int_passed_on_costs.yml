models:
  - name: int_passed_on_costs
    description: >-
      One row per meter of cost, cluster, tenant, finished day and currency of the bill. The cost is in the meter's
      currency, or null without an exchange rate.
