models:
  - name: fct_cohorts_monthly
    description: One row per cohort and month since. A cohort is the customers who first had MRR in the same month.
    data_tests:
      - keyed_by:
          name: fct_cohorts_monthly_key
          arguments: {columns: [cohort_month, month]}
          config: {tags: [development]}
    columns:
      - name: cohort_month
        data_type: date
        description: The first day of the cohort's first month.
      - name: month
        data_type: date
        description: The month's first day.
      - name: months_since
        data_type: integer
        description: From 0.
      - name: customers
        data_type: integer
        description: Those with MRR.
      - name: currency
        data_type: text
        description: The reporting currency; without one, that of the catalog's first plan.
      - name: mrr
        data_type: numeric(24, 4)
        description: Their MRR. Null if an exchange rate is missing.
      - name: customers_percent
        data_type: numeric(20, 2)
        description: Of the cohort's first month.
      - name: mrr_percent
        data_type: numeric(20, 2)
        description: Of the cohort's first month.
