models:
  - name: int_credit_spans
    description: >-
      One row per draft and span of days from the start of a grant's window to the end of one, or of the whole draft,
      with what accrued in it. The grants that lie within a span cannot together pay more than that.
    data_tests:
      - keyed_by:
          name: int_credit_spans_key
          arguments: {columns: [draft_id, from_date, to_date]}
          config: {tags: [development]}
