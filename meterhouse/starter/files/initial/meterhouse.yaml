# yaml-language-server: $schema=.schemas/meterhouse.schema.json
# Secrets come from the environment. METERHOUSE_WAREHOUSE=postgresql://... selects Postgres instead of DuckDB.

seller:
  name: Example Cloud
  address: |
    1 Example Street
    Springfield
  email: billing@example.com
  # logo: logo.svg
  payment_instructions: Please pay by bank transfer, quoting the invoice number.

sources:
  # JSON Lines, CSV or Parquet with usage_id, tenant_id, feature_code, timestamp and quantity.
  events:
    type: files
    path: usage/*

  # gateway:
  #   type: files
  #   path: logs/access.log*
  #   format: nginx
  #   fields:
  #     tenant_id: remote_user
  #     feature_code: {value: api.call}

  # metrics:
  #   type: prometheus
  #   url: http://localhost:9090
  #   start: 2025-04-01
  #   metrics:
  #     - {selector: api_calls_total, kind: counter, tenant_label: organization_id, feature: api.call}

  # prod:
  #   type: kubernetes
  #   prometheus_url: http://localhost:9090
  #   start: 2025-04-01
  #   namespace_pattern: tenant-(.+)
  #   shared_namespaces: [kube-system]

invoices:
  due_days: 30
  locale: en_US
