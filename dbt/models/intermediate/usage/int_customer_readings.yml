models:
  - name: int_customer_readings
    description: One row per reading and current meter, with its customer and local day under today's accounts.
