models:
  - name: dim_prices
    description: One row per row of dim_plans, meter that it prices, variant and tier.
    data_tests:
      - keyed_by:
          name: dim_prices_key
          arguments: {columns: [offer_id, price_id, rate_number, tier_number]}
          config: {tags: [development]}
    columns:
      - name: offer_id
        data_type: text
        description: The row of dim_plans.
      - name: plan
        data_type: text
        description: The plan.
      - name: subscription_id
        data_type: text
        description: Set for a contract.
      - name: is_current
        data_type: boolean
        description: As in dim_plans.
      - name: price_id
        data_type: text
        description: Names the charge by its content, as in fct_charge_tiers.
      - name: meter
        data_type: text
        description: The meter.
      - name: env
        data_type: text
        description: The environment that is billed.
      - name: rate_number
        data_type: integer
        description: Variants are tried in this order.
      - name: dimensions
        data_type: text
        description: What a variant applies to. Null for the charge's own price.
      - name: mode
        data_type: text
        description: Either `graduated` or `volume`.
      - name: tier_number
        data_type: integer
        description: From 1.
      - name: above
        data_type: numeric(32, 6)
        description: The tier starts above this quantity.
      - name: up_to
        data_type: numeric(32, 6)
        description: And includes this one. Null for the last.
      - name: currency
        data_type: text
        description: The ISO 4217 code of the amounts, which are in major units.
      - name: currency_digits
        data_type: integer
        description: The currency's decimals.
      - name: price
        data_type: numeric(38, 12)
        description: For `per` units.
      - name: per
        data_type: numeric(32, 6)
        description: 100 for a percentage.
      - name: round_up
        data_type: boolean
        description: Whether whole blocks of `per` are billed.
      - name: flat_fee
        data_type: numeric(38, 12)
        description: Due once the tier is reached.
      - name: minimum
        data_type: numeric(38, 12)
        description: The least for a period.
      - name: maximum
        data_type: numeric(38, 12)
        description: The most for a period.
