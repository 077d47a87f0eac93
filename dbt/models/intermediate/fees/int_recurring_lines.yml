models:
  - name: int_recurring_lines
    description: One row per period and stretch of a monthly fee, of seats or of a recurring add-on, prorated by day.
