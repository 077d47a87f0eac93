models:
  - name: fct_trial_conversion_monthly
    description: One row per month in which trials began and plan that they began on.
    data_tests:
      - keyed_by:
          name: fct_trial_conversion_monthly_key
          arguments: {columns: [month, plan]}
          config: {tags: [development]}
    columns:
      - name: month
        data_type: date
        description: The month's first day.
      - name: plan
        data_type: text
        description: The plan.
      - name: trials
        data_type: integer
        description: How many began.
      - name: running
        data_type: integer
        description: Those that have not ended.
      - name: converted
        data_type: integer
        description: Those that went on to be billed, or chose a plan later.
      - name: lapsed
        data_type: integer
        description: Those that dropped to the free plan, or are past due without having converted.
      - name: canceled
        data_type: integer
        description: Those whose subscription ended with the trial or during it.
      - name: conversion_percent
        data_type: numeric(20, 2)
        description: Converted, of those that have ended.
