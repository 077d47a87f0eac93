models:
  - name: int_uncharged_readings
    description: One row per reading and current meter that no charge bills, with the reason.
