models:
  - name: fct_cluster_utilization_daily
    description: One row per cluster and UTC day so far that has metrics or a bill.
    data_tests:
      - keyed_by:
          name: fct_cluster_utilization_daily_key
          arguments: {columns: [cluster, cost_date]}
          config: {tags: [development]}
    columns:
      - name: cluster
        data_type: text
        description: The name of the cluster's source.
      - name: cost_date
        data_type: date
        description: The day, in UTC.
      - name: hours_observed
        data_type: integer
        description: The hours of the day that have metrics.
      - name: cpu_capacity
        data_type: numeric(32, 6)
        description: The nodes' core-hours.
      - name: cpu_requested
        data_type: numeric(32, 6)
        description: The core-hours that running pods asked for.
      - name: cpu_used
        data_type: numeric(32, 6)
        description: The core-hours that they used.
      - name: memory_capacity
        data_type: numeric(32, 6)
        description: The nodes' GB-hours. A GB is 2^30 bytes.
      - name: memory_requested
        data_type: numeric(32, 6)
        description: The GB-hours that running pods asked for.
      - name: memory_used
        data_type: numeric(32, 6)
        description: Their working set, in GB-hours.
      - name: gpu_capacity
        data_type: numeric(32, 6)
        description: The nodes' GPU-hours.
      - name: gpu_requested
        data_type: numeric(32, 6)
        description: The GPU-hours that running pods asked for.
      - name: cpu_used_percent
        data_type: numeric(20, 2)
        description: CPU used, of capacity.
      - name: memory_used_percent
        data_type: numeric(20, 2)
        description: Memory used, of capacity.
      - name: tenants
        data_type: integer
        description: The tenants that held anything.
      - name: tenant_limit
        data_type: integer
        description: The source's `tenant_limit`.
      - name: tenant_limit_percent
        data_type: numeric(20, 2)
        description: Tenants, of that limit.
      - name: currency
        data_type: text
        description: The reporting currency; without one, that of the catalog's first plan.
      - name: cost
        data_type: numeric(24, 4)
        description: The day's bill. Null without a bill, a rate card or an exchange rate.
      - name: idle_cost
        data_type: numeric(24, 4)
        description: The part of it that nothing held, whether or not it was spread over the tenants.
      - name: revenue
        data_type: numeric(24, 4)
        description: >-
          The day's revenue from the customers on it. That of a customer on several clusters is split by the CPU that it
          holds.
      - name: is_estimate
        data_type: boolean
        description: Whether any of the cost comes from the rate card.
