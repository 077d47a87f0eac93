models:
  - name: int_collectable_invoices
    description: One row per issued document that a customer can be late with.
