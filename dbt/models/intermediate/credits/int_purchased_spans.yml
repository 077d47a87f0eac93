models:
  - name: int_purchased_spans
    description: One row per draft and span of days, with what accrued in it and promotional credits have left unpaid.
