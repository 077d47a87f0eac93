models:
  - name: fct_tenant_costs_monthly
    description: >-
      One row per cluster, calendar month, tenant and currency, and one for the cost that is nobody's. The rows sum
      exactly to the bill.
    data_tests:
      - keyed_by:
          name: fct_tenant_costs_monthly_key
          arguments: {columns: [cluster, month, tenant_id, customer_id, currency]}
          config: {tags: [development]}
    columns:
      - name: cluster
        data_type: text
        description: The name of the cluster's source.
      - name: month
        data_type: date
        description: The month's first day, in UTC.
      - name: tenant_id
        data_type: text
        description: The tenant. Null when the cost is nobody's.
      - name: customer_id
        data_type: text
        description: The tenant's customer. A tenant that changed hands has a row for each.
      - name: currency
        data_type: text
        description: The bill's currency.
      - name: compute_cost
        data_type: numeric(38, 12)
        description: CPU, memory and GPUs.
      - name: storage_cost
        data_type: numeric(38, 12)
        description: Volume claims.
      - name: network_cost
        data_type: numeric(38, 12)
        description: Traffic.
      - name: load_balancer_cost
        data_type: numeric(38, 12)
        description: Load balancers.
      - name: overhead_cost
        data_type: numeric(38, 12)
        description: Whatever else the bill holds, such as the control plane.
      - name: total_cost
        data_type: numeric(38, 12)
        description: The sum of the five.
      - name: idle_cost
        data_type: numeric(38, 12)
        description: The part of the total that is idle capacity.
      - name: shared_cost
        data_type: numeric(38, 12)
        description: The part of the total that is shared namespaces and overhead.
      - name: is_estimate
        data_type: boolean
        description: Whether any of it comes from the rate card.
