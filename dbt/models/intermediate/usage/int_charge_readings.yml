models:
  - name: int_charge_readings
    description: One row per reading and charge that bills it. `rate_id` is null where no variant accepts it.
