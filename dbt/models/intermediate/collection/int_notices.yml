models:
  - name: int_notices
    description: >-
      One row per thing that a customer should be told now. The kind, customer and subject name it for good, so it is
      sent once.
    data_tests:
      - keyed_by:
          name: int_notices_key
          arguments: {columns: [kind, customer_id, subject]}
          config: {tags: [development]}
