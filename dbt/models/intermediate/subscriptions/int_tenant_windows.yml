models:
  - name: int_tenant_windows
    description: One row per tenant and stretch of time in which it belongs to one customer.
    data_tests:
      - keyed_by:
          name: int_tenant_windows_key
          arguments: {columns: [tenant_id, starts_at]}
          config: {tags: [development]}
