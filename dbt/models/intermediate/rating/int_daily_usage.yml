models:
  - name: int_daily_usage
    description: >-
      One row per usage line of an open period: what each day added to its quantity, as `days since its start:quantity`,
      between spaces.
    data_tests:
      - keyed_by:
          name: int_daily_usage_key
          arguments: {columns: [item_id]}
          config: {tags: [development]}
