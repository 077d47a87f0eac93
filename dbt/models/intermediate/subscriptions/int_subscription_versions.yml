models:
  - name: int_subscription_versions
    description: One row per subscription and stretch of days with the same status, offer and seats.
    data_tests:
      - keyed_by:
          name: int_subscription_versions_key
          arguments: {columns: [subscription_id, version]}
          config: {tags: [development]}
