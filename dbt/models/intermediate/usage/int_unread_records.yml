models:
  - name: int_unread_records
    description: >-
      One row per tenant, feature and hour of records that feed no meter, with the reason, shaped like readings.
