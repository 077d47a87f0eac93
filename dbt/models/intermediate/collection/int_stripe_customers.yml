models:
  - name: int_stripe_customers
    description: One row per customer and id that it has at Stripe.
