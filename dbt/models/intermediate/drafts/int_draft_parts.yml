models:
  - name: int_draft_parts
    description: >-
      One row per draft, percent discount and set of taxes. Adjustments keep those of their own period, so a draft can
      have several.
    data_tests:
      - keyed_by:
          name: int_draft_parts_key
          arguments: {columns: [draft_id, part_number]}
          config: {tags: [development]}

unit_tests:
  - name: a_percentage_is_rounded_once
    model: int_draft_parts
    given:
      - input: ref('int_draft_lines')
        format: csv
        rows: |
          draft_id,currency_digits,discount_percent,tax_set_id,amount
          d,2,10,a,0.05
          d,2,10,b,0.05
          d,2,50,a,-0.05
    expect:
      rows:
        - {part_number: 1, percent_discount: 0.01}
        - {part_number: 2, percent_discount: 0}
        - {part_number: 3, percent_discount: -0.03}
