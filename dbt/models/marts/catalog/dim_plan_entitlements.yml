models:
  - name: dim_plan_entitlements
    description: One row per row of dim_plans, stage and feature, seat count or meter that it limits or prices.
    data_tests:
      - keyed_by:
          name: dim_plan_entitlements_key
          arguments: {columns: [offer_id, is_trial, kind, name]}
          config: {tags: [development]}
    columns:
      - name: offer_id
        data_type: text
        description: The row of dim_plans.
      - name: is_trial
        data_type: boolean
        description: Whether it is for the trial, or for after it.
      - name: kind
        data_type: text
        description: One of `feature`, `seats` and `quota`.
      - name: name
        data_type: text
        description: The feature or meter.
      - name: feature_value
        data_type: text
        description: A flag's value, as written.
      - name: quota
        data_type: numeric(32, 6)
        description: The limit. Null if there is none.
      - name: enforcement
        data_type: text
        description: What should happen over the limit.
      - name: scope
        data_type: text
        description: One of `customer`, `tenant`, `workspace` and `environment`.
      - name: grace_percent
        data_type: numeric(32, 6)
        description: How far over the limit `grace` lasts.
      - name: overage_price
        data_type: numeric(38, 12)
        description: The price of the first tier beyond the quota that has one. Null in a trial.
      - name: overage_per
        data_type: numeric(32, 6)
        description: The units that this price is for.
      - name: currency
        data_type: text
        description: The ISO 4217 code of this price.
