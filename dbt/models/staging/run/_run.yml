sources:
  - name: run
    schema: raw
    description: The as-of time, the settings and the calendar of this run.
    tables:
      - name: run_settings
      - name: local_days

models:
  - name: stg_run__settings
    description: >-
      One row: the as-of time, the settings that models read, and the correction being prepared, if any.
  - name: stg_calendar__days
    description: One row per time zone in use and local day, with the instants at which it starts and ends.
  - name: stg_calendar__utc_days
    description: One row per local day and UTC day that it touches, so that readings find their day by an equality.
