models:
  - name: int_draft_parts
    description: >-
      One row per draft, percent discount and set of taxes. Adjustments keep those of their own period, so a draft can
      have several.
    data_tests:
      - keyed_by: {name: int_draft_parts_key, arguments: {columns: [draft_id, part_number]}}
