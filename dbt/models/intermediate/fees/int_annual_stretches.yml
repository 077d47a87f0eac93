models:
  - name: int_annual_stretches
    description: One row per subscription and open stretch of a yearly term on one annual plan.
    data_tests:
      - keyed_by:
          name: int_annual_stretches_key
          arguments: {columns: [stretch_id]}
          config: {tags: [development]}
