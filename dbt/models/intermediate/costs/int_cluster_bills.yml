models:
  - name: int_cluster_bills
    description: >-
      One row per cluster policy, day, resource and currency: what was billed, or else what the rate card estimates.
    data_tests:
      - keyed_by:
          name: int_cluster_bills_key
          arguments: {columns: [policy_id, cost_date, resource, currency]}
          config: {tags: [development]}
