models:
  - name: fct_source_coverage
    description: One row per Prometheus source, feature and UTC hour that has been asked for, with what came back.
    data_tests:
      - keyed_by:
          name: fct_source_coverage_key
          arguments: {columns: [source, feature_code, hour_at]}
          config: {tags: [development]}
    columns:
      - name: source
        data_type: text
        description: The source's name.
      - name: feature_code
        data_type: text
        description: The feature that its metrics feed.
      - name: hour_at
        data_type: timestamp
        description: The hour's start in UTC.
      - name: status
        data_type: text
        description: One of `read`, `empty`, `outage` (a gauge's target was not scraped) and `expired` (beyond retention).
      - name: samples
        data_type: bigint
        description: How many samples the server had for the hour.
