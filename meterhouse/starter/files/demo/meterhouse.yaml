# yaml-language-server: $schema=.schemas/meterhouse.schema.json
# A made-up company that sells a data API. Every name and figure in this workspace is generated.

seller:
  name: Example Cloud
  address: |
    100 Harbour Street
    Portland, OR 97209
    United States
  email: billing@cloud.example
  tax_id: 00-0000000
  logo: logo.svg
  payment_instructions: |
    Pay by bank transfer to Example Bank, account 000123456789.
    Please quote the invoice number.

reporting_currency: USD
invoices: {due_days: 14}
notifications: {folder: out/mail}

sources:
  events:
    type: files
    path: usage/*
  gateway:
    type: files
    path: logs/access.log*
    format: nginx
    fields:
      tenant_id: remote_user
      feature_code: {value: http.download}
    skip:
      - {field: uri, equals: /healthz}
  us-east: &cluster
    type: kubernetes
    snapshots: clusters/us-east    # a real cluster has prometheus_url or kubeconfig here
    interval: 1h
    start: 2025-04-01
    end: 2025-07-05
    namespace_pattern: tenant-(.+)
    shared_namespaces: [kube-system, ingress]
    compute_weights: {cpu: 65, memory: 35}
    tenant_limit: 16
    rates: {cpu: 0.031, memory: 0.0042, storage: 0.08, network: 0.02, load_balancer: 0.025, overhead: 0.10}
  eu-west:
    <<: *cluster
    snapshots: clusters/eu-west
    idle: keep
    rates: {cpu: 0.035, memory: 0.0047, storage: 0.09, overhead: 0.10}
