models:
  - name: int_tenant_costs
    description: One row per day's bill, namespace, tenant and type of cost, after shared cost has been spread.
    data_tests:
      - keyed_by:
          name: int_tenant_costs_key
          arguments: {columns: [policy_id, cost_date, resource, currency, namespace, tenant_id, cost_type]}
          config: {tags: [development]}
