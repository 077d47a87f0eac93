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
