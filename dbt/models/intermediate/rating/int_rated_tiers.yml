models:
  - name: int_rated_tiers
    description: One row per rated quantity and tier that it reaches, with the tier's unrounded amount.
    data_tests:
      - keyed_by:
          name: int_rated_tiers_key
          arguments: {columns: [period_id, rate_id, through_date, tier_number]}
          config: {tags: [development]}

unit_tests:
  - name: graduated_tiers_round_blocks_within_each
    model: int_rated_tiers
    given:
      - input: ref('int_rated_quantities')
        rows:
          - {period_id: unused, rate_id: graduated, quantity: 0}
          - {period_id: at_the_top, rate_id: graduated, quantity: 15}
          - {period_id: just_past, rate_id: graduated, quantity: 15.5}
      - &rates
        input: ref('stg_catalog__rates')
        format: sql
        rows: |
          select 'graduated' as rate_id, 'graduated' as mode, 10 as per, true as round_up
          union all select 'volume', 'volume', 1, false
      - &tiers
        input: ref('stg_catalog__tiers')
        format: sql
        rows: |
          select * from (values ('graduated'), ('volume')) as rates (rate_id)
          cross join (values (1, 0, 15, 2, 7), (2, 15, null, 1, 0)) as tiers (tier_number, above, up_to, price, flat_fee)
    expect:
      rows:
        - {period_id: unused, tier_number: 1, quantity: 0, billed_quantity: 0, amount: 7}
        - {period_id: at_the_top, tier_number: 1, quantity: 15, billed_quantity: 20, amount: 11}
        - {period_id: just_past, tier_number: 1, quantity: 15, billed_quantity: 20, amount: 11}
        - {period_id: just_past, tier_number: 2, quantity: 0.5, billed_quantity: 10, amount: 1}

  - name: volume_prices_the_whole_quantity_at_one_tier
    model: int_rated_tiers
    given:
      - input: ref('int_rated_quantities')
        rows:
          - {period_id: at_the_top, rate_id: volume, quantity: 15}
          - {period_id: just_past, rate_id: volume, quantity: 15.5}
      - *rates
      - *tiers
    expect:
      rows:
        - {period_id: at_the_top, tier_number: 1, amount: 37}
        - {period_id: just_past, tier_number: 2, amount: 15.5}
