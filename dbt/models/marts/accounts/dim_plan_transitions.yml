models:
  - name: dim_plan_transitions
    description: >-
      One row per running subscription and plan that it would change to at once. Any other change waits for the next
      period.
    data_tests:
      - keyed_by:
          name: dim_plan_transitions_key
          arguments: {columns: [from_plan, to_plan, subscription_id, billing_interval]}
          config: {tags: [development]}
    columns:
      - name: subscription_id
        data_type: text
        description: The subscription. Rows without one are for a subscription that starts today, on any plan.
      - name: billing_interval
        data_type: text
        description: Either `month` or `year`, as the subscription asks.
      - name: from_plan
        data_type: text
        description: The plan in force.
      - name: to_plan
        data_type: text
        description: The plan asked for.
      - name: offer_id
        data_type: text
        description: The row of dim_plans that it would get, whose limits are in dim_plan_entitlements.
