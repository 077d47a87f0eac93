sources:
  - name: clusters
    schema: raw
    description: What the clusters' namespaces held, and what the clusters cost.
    tables:
      - name: cluster_usage
      - name: cluster_policies
      - name: cluster_bills
      - name: cluster_bill_days
      - name: cluster_rates
      - name: cost_meters

models:
  - name: stg_clusters__usage
    description: >-
      One row per policy, UTC day, namespace, tenant and resource, and one without a namespace for the nodes. Amounts
      are whole numbers, of which `per_unit` make a unit.
  - name: stg_clusters__policies
    description: One row per cluster under its present settings, and per policy that a closed period passed cost on by.
  - name: stg_clusters__bill_days
    description: One row per row of a bill and day that it covers, each with the row's whole amount.
  - name: stg_clusters__rates
    description: One row per cluster and resource with a price on its rate card.
  - name: stg_clusters__cost_meters
    description: One row per meter definition and kind of cost that it passes on.
