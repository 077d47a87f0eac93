models:
  - name: int_rated_tiers
    description: One row per rated quantity and tier that it reaches, with the tier's unrounded amount.
    data_tests:
      - keyed_by: {name: int_rated_tiers_key, arguments: {columns: [period_id, rate_id, through_date, tier_number]}}
