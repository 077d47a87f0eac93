models:
  - name: int_annual_billed
    description: >-
      One row per subscription with an issued annual fee: the latest charge or refund.
    data_tests:
      - keyed_by:
          name: int_annual_billed_key
          arguments: {columns: [subscription_id]}
          config: {tags: [development]}
