models:
  - name: dim_build
    description: One row, which says what the marts were built from.
    columns:
      - name: as_of
        data_type: timestamp
        description: The as-of time, in UTC.
      - name: last_edit
        data_type: bigint
        description: The last edit through the API that they hold, as its entry in the ledger.
