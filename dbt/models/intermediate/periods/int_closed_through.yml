models:
  - name: int_closed_through
    description: >-
      One row per subscription: where its open periods begin, so that no edit to the past bills a day twice.
    data_tests:
      - keyed_by:
          name: int_closed_through_key
          arguments: {columns: [subscription_id]}
          config: {tags: [development]}
