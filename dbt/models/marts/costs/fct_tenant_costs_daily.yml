models:
  - name: fct_tenant_costs_daily
    description: >-
      One row per cluster, UTC day, tenant, namespace, resource, type of cost and currency. The rows sum exactly to the
      bill.
    data_tests:
      - keyed_by:
          name: fct_tenant_costs_daily_key
          arguments: {columns: [cluster, cost_date, resource, currency, namespace, tenant_id, cost_type]}
          config: {tags: [development]}
    columns:
      - name: cluster
        data_type: text
        description: The name of the cluster's source.
      - name: cost_date
        data_type: date
        description: The day, in UTC.
      - name: tenant_id
        data_type: text
        description: The tenant. Null when the cost is nobody's.
      - name: customer_id
        data_type: text
        description: The customer that the tenant belonged to on that day.
      - name: namespace
        data_type: text
        description: Where it was held. Null for shared cost, and for cost that no namespace caused.
      - name: resource
        data_type: text
        description: One of `cpu`, `memory`, `gpu`, `storage`, `network`, `load_balancer` and `overhead`.
      - name: cost_type
        data_type: text
        description: One of `direct`, `idle`, `shared` and `unallocated`.
      - name: quantity
        data_type: numeric(32, 6)
        description: What the namespace held. Null for idle and shared cost.
      - name: unit
        data_type: text
        description: The quantity's unit. A GB is 2^30 bytes.
      - name: currency
        data_type: text
        description: The bill's currency.
      - name: cost
        data_type: numeric(38, 12)
        description: The part of the bill, not rounded to the currency.
      - name: is_estimate
        data_type: boolean
        description: Whether it comes from the rate card rather than from a bill.
