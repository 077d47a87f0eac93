models:
  - name: int_plan_steps
    description: >-
      One row per subscription and request to change plan: the plan in force after it, and any that waits for the next
      period. An equal or higher fee in the same currency starts at once.
    data_tests:
      - keyed_by:
          name: int_plan_steps_key
          arguments: {columns: [subscription_id, step]}
          config: {tags: [development]}
