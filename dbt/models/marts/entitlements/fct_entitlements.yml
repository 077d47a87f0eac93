models:
  - name: fct_entitlements
    description: >-
      One row per running subscription and meter, feature, add-on or seat count: what it may use now, under today's
      plan. A scoped quota has a row for each scope that has used any.
    data_tests:
      - keyed_by:
          name: fct_entitlements_key
          arguments: {columns: [subscription_id, kind, name, scope_id]}
          config: {tags: [development]}
    columns:
      - name: customer_id
        data_type: text
        description: The customer.
      - name: subscription_id
        data_type: text
        description: The subscription.
      - name: plan
        data_type: text
        description: Today's plan.
      - name: is_trial
        data_type: boolean
        description: Then the trial's limits apply, over the whole trial.
      - name: kind
        data_type: text
        description: One of `meter`, `feature`, `add_on` and `seats`.
      - name: name
        data_type: text
        description: The meter, feature or add-on.
      - name: meter
        data_type: text
        description: The same, for meters alone.
      - name: scope
        data_type: text
        description: One of `customer`, `tenant`, `workspace` and `environment`.
      - name: scope_id
        data_type: text
        description: Which one. Null for a pooled quota, for usage without a workspace, and while nothing has been used.
      - name: feature_value
        data_type: text
        description: A flag's value, as written.
      - name: used
        data_type: numeric(32, 6)
        description: The meter's quantity in this period so far; or the number of seats or add-ons.
      - name: quota
        data_type: numeric(32, 6)
        description: The limit, with what add-ons give. Null if there is none.
      - name: percent_used
        data_type: numeric(32, 6)
        description: Of the quota. It can pass 100.
      - name: remaining
        data_type: numeric(32, 6)
        description: Never negative.
      - name: period_start
        data_type: date
        description: The first day that counts.
      - name: resets_on
        data_type: date
        description: The local day on which use starts from zero.
      - name: resets_at
        data_type: timestamp
        description: That day's start, in UTC.
      - name: enforcement
        data_type: text
        description: What the plan says should happen over the limit.
      - name: grace_percent
        data_type: numeric(32, 6)
        description: How far over the limit `grace` lasts.
      - name: account_status
        data_type: text
        description: As in fct_account_status.
      - name: access_level
        data_type: text
        description: Likewise.
      - name: decision
        data_type: text
        description: >-
          One of `allow`, `grace`, `throttle`, `block` and `billable_overage`. It is the enforcement once use is over
          the quota, unless dunning is stricter.
      - name: add_on_quota
        data_type: numeric(32, 6)
        description: What add-ons give towards the limit.
      - name: add_on_value
        data_type: text
        description: The flag's value, if an add-on sets it.
      - name: overage_price
        data_type: numeric(38, 12)
        description: The price of the first tier that has one, beyond both the quota and what is used. Null in a trial.
      - name: overage_per
        data_type: numeric(32, 6)
        description: The units that this price is for.
      - name: currency
        data_type: text
        description: The ISO 4217 code of this price.
