models:
  - name: int_trial_terms
    description: >-
      One row per subscription: the trial that its plan gives it. The first close after the trial freezes this, so that
      a new policy neither cancels paying customers nor bills lapsed ones.
    data_tests:
      - keyed_by:
          name: int_trial_terms_key
          arguments: {columns: [subscription_id]}
          config: {tags: [development]}
