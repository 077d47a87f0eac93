models:
  - name: int_period_successors
    description: >-
      One row per closed period and subscription that has since taken over some of its days, because the period's own
      was renamed, removed or ended in the past.
