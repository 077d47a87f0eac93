models:
  - name: int_subscriptions
    description: >-
      One row per subscription, with its first paid day and its end once trials and cancellations are applied.
    data_tests:
      - keyed_by:
          name: int_subscriptions_key
          arguments: {columns: [subscription_id]}
          config: {tags: [development]}
