models:
  - name: int_months
    description: One row per calendar month so far, with its last day so far.
