models:
  - name: int_expected_growth
    description: >-
      One row per running period: what the rest of it is expected to add to the subtotal, and to the total once the
      discounts and promotional credit that are left have been taken off and tax has been added.
