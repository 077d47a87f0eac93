models:
  - name: int_draft_discounts
    description: One row per draft, with its subtotal and its percent and fixed discounts.
    data_tests:
      - keyed_by:
          name: int_draft_discounts_key
          arguments: {columns: [draft_id]}
          config: {tags: [development]}

unit_tests:
  - name: a_fixed_discount_takes_what_is_left
    model: int_draft_discounts
    given:
      - input: ref('int_drafts')
        rows: [{draft_id: small, fixed_discount: 95}, {draft_id: negative, fixed_discount: 95}]
      - input: ref('int_draft_parts')
        rows:
          - {draft_id: small, amount: 100, percent_discount: 10}
          - {draft_id: negative, amount: -100, percent_discount: 0}
    expect:
      rows: [{draft_id: small, fixed_discount: 90}, {draft_id: negative, fixed_discount: 0}]
