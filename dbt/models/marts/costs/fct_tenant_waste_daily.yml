models:
  - name: fct_tenant_waste_daily
    description: >-
      One row per cluster, UTC day, namespace, tenant and resource that was requested, for each currency that it is
      billed in.
    data_tests:
      - keyed_by:
          name: fct_tenant_waste_daily_key
          arguments: {columns: [cluster, cost_date, namespace, tenant_id, resource, currency]}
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
        description: The tenant. Null for shared namespaces and those of nobody.
      - name: customer_id
        data_type: text
        description: The customer that the tenant belonged to on that day.
      - name: namespace
        data_type: text
        description: Where it was requested.
      - name: resource
        data_type: text
        description: One of `cpu`, `memory` and `storage`.
      - name: unit
        data_type: text
        description: The unit of the three quantities. A GB is 2^30 bytes.
      - name: requested
        data_type: numeric(32, 6)
        description: What running containers and bound claims asked for.
      - name: used
        data_type: numeric(32, 6)
        description: What they used, as far as it was measured.
      - name: unused
        data_type: numeric(32, 6)
        description: What each of them left of its request, hour by hour. Nothing where usage was not measured.
      - name: currency
        data_type: text
        description: The bill's currency. Null without a bill or a rate card.
      - name: waste_cost
        data_type: numeric(24, 4)
        description: The unused quantity at the day's cost of a unit.
      - name: is_estimate
        data_type: boolean
        description: Whether the cost comes from the rate card.
