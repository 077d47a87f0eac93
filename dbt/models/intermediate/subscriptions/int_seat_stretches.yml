models:
  - name: int_seat_stretches
    description: >-
      One row per subscription, offer and stretch of days with the same number of seats. Named seats replace the count.
    data_tests:
      - keyed_by:
          name: int_seat_stretches_key
          arguments: {columns: [subscription_id, offer_id, start_date]}
          config: {tags: [development]}
