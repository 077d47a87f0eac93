models:
  - name: int_period_plans
    description: >-
      One row per period and stretch of it on one plan, with its discounts and taxes. `age` is 1 for the last.
    data_tests:
      - keyed_by:
          name: int_period_plans_key
          arguments: {columns: [period_id, age]}
