sources:
  - name: usage
    schema: raw
    description: What ingestion computed from the lake.
    tables:
      - name: readings
      - name: hourly_readings
      - name: batches
      - name: coverage

models:
  - name: stg_usage__readings
    description: >-
      One row per meter definition, tenant, environment, dimensions and UTC day, split at the tenant's midnights, with
      more rows where `unique` needs keys or a gauge needs levels.
  - name: stg_usage__hourly_readings
    description: One row per meter definition, tenant, environment, dimensions and hour of recent days.
  - name: stg_usage__batches
    description: One row per batch in the lake, with what became of its records.
  - name: stg_usage__coverage
    description: One row per source, feature and hour that was asked for.
