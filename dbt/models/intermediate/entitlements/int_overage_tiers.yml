models:
  - name: int_overage_tiers
    description: One row per plan version, meter and tier that has a price, reaching down over any free tiers before it.
