models:
  - name: int_quota_usage
    description: >-
      One row per running subscription, meter, scope and day with usage: what had been used by that day's end.
    data_tests:
      - keyed_by:
          name: int_quota_usage_key
          arguments: {columns: [subscription_id, meter, scope_id, usage_date]}
          config: {tags: [development]}
