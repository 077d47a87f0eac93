models:
  - name: int_stripe_terms
    description: >-
      One row per running period of a customer whom Stripe meters, with the terms that its subscription there cannot
      express.
    data_tests:
      - keyed_by:
          name: int_stripe_terms_key
          arguments: {columns: [subscription_id]}
          config: {tags: [development]}
