models:
  - name: int_period_subtotals
    description: >-
      One row per period that has ended, with its lines and the annual fees that arose in it. `simulate` builds it, over
      an empty ledger.
