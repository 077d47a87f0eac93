models:
  - name: dim_meters
    description: One row per meter in today's catalog.
    data_tests:
      - keyed_by:
          name: dim_meters_key
          arguments: {columns: [meter]}
          config: {tags: [development]}
    columns:
      - name: meter
        data_type: text
        description: The meter's key in the catalog.
      - name: name
        data_type: text
        description: Its name on invoices.
      - name: unit
        data_type: text
        description: Its unit.
      - name: aggregation
        data_type: text
        description: How its records add up.
      - name: is_gauge
        data_type: boolean
        description: Whether its records are readings of a level.
      - name: divide_by
        data_type: numeric(32, 6)
        description: Converts the total to the unit.
      - name: feature_codes
        data_type: text
        description: The features that it reads.
