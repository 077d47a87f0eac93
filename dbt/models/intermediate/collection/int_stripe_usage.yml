models:
  - name: int_stripe_usage
    description: >-
      One row per period that Stripe meters, meter and finished day: what Stripe's sum must grow by.
    data_tests:
      - keyed_by:
          name: int_stripe_usage_key
          arguments: {columns: [period_id, meter, usage_date]}
          config: {tags: [development]}
