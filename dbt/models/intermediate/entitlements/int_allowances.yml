models:
  - name: int_allowances
    description: >-
      One row per running subscription and quota, priced meter, feature, add-on or seat count, with what add-ons give on
      top.
    data_tests:
      - keyed_by:
          name: int_allowances_key
          arguments: {columns: [subscription_id, kind, name]}
          config: {tags: [development]}
