models:
  - name: int_direct_costs
    description: >-
      One row per day's bill and namespace and tenant that holds some of its resource, and one for what is idle or has
      no holder.
    data_tests:
      - keyed_by:
          name: int_direct_costs_key
          arguments: {columns: [policy_id, cost_date, resource, currency, namespace, tenant_id]}
          config: {tags: [development]}
