models:
  - name: int_missing_costs
    description: >-
      One row per period that passes cost on and can still change, and cluster and day whose cost is not known.
