models:
  - name: dim_subscription_entitlements
    description: >-
      One row per version of a subscription and feature flag or quota that it grants. During a trial, the trial's limits
      apply.
    data_tests:
      - keyed_by:
          name: dim_subscription_entitlements_key
          arguments: {columns: [subscription_id, version, kind, name]}
          config: {tags: [development]}
    columns:
      - name: subscription_id
        data_type: text
        description: The subscription.
      - name: version
        data_type: bigint
        description: The version's number within its subscription, from 1.
      - name: customer_id
        data_type: text
        description: The customer.
      - name: valid_from
        data_type: date
        description: The first day.
      - name: valid_to
        data_type: date
        description: The day after the last; 9999-12-31 while no end is known.
      - name: kind
        data_type: text
        description: One of `feature`, `quota` and `seats`.
      - name: name
        data_type: text
        description: The feature, or the quota's meter.
      - name: feature_value
        data_type: text
        description: The flag's value, as written.
      - name: quota
        data_type: numeric(32, 6)
        description: The limit for a period.
      - name: enforcement
        data_type: text
        description: What should happen at the limit.
      - name: scope
        data_type: text
        description: Who has the whole limit, one of `customer`, `tenant`, `workspace` and `environment`.
      - name: grace_percent
        data_type: numeric(32, 6)
        description: How far over the limit `grace` lasts.
