models:
  - name: int_readings
    description: One row per reading from the lake, and per tenant and day of cost that a meter passes on.
