models:
  - name: int_annual_open_from
    description: >-
      One row per subscription: the first day whose annual fee can still change.
    data_tests:
      - keyed_by:
          name: int_annual_open_from_key
          arguments: {columns: [subscription_id]}
          config: {tags: [development]}
