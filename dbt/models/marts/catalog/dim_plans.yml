models:
  - name: dim_plans
    description: One row per version of a plan in today's catalog, and per contract over one.
    data_tests:
      - keyed_by:
          name: dim_plans_key
          arguments: {columns: [offer_id]}
          config: {tags: [development]}
    columns:
      - name: offer_id
        data_type: text
        description: Names the row.
      - name: plan
        data_type: text
        description: The plan's key in the catalog.
      - name: plan_name
        data_type: text
        description: Its name on invoices.
      - name: subscription_id
        data_type: text
        description: Set for a contract.
      - name: valid_from
        data_type: date
        description: From when periods get this version; 0001-01-01 for the first.
      - name: is_current
        data_type: boolean
        description: Whether a subscription that started today would get it.
      - name: started_from
        data_type: date
        description: It is for subscriptions that started on or after this day.
      - name: started_before
        data_type: date
        description: And before this one.
      - name: currency
        data_type: text
        description: The ISO 4217 code of the amounts, which are in major units.
      - name: currency_digits
        data_type: integer
        description: The currency's decimals.
      - name: fee
        data_type: numeric(38, 12)
        description: For a month.
      - name: annual_fee
        data_type: numeric(38, 12)
        description: For a year.
      - name: seat_price
        data_type: numeric(38, 12)
        description: For a seat and month.
      - name: included_seats
        data_type: bigint
        description: Seats that are free.
      - name: commitment
        data_type: numeric(38, 12)
        description: The least that a month comes to.
      - name: trial_days
        data_type: integer
        description: The length of the plan's trial.
