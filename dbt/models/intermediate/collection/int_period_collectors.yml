models:
  - name: int_period_collectors
    description: One row per period, with who collects it. A closed period keeps its own.
    data_tests:
      - keyed_by:
          name: int_period_collectors_key
          arguments: {columns: [period_id]}
          config: {tags: [development]}
