models:
  - name: int_plan_stretches
    description: One row per subscription and stretch of days on one plan.
    data_tests:
      - keyed_by:
          name: int_plan_stretches_key
          arguments: {columns: [subscription_id, start_date]}
          config: {tags: [development]}
