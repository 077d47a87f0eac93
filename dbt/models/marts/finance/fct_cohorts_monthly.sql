{{ config(tags="after_close") }}

with
    cohorts as (
        select
            cohort_month,
            month,
            reporting_currency as currency,
            count(distinct customer_id) filter (where mrr > 0) as customers,
            {{ whole_sum("reporting_mrr") }} as mrr
        from {{ ref("fct_mrr_monthly") }}
        where month >= cohort_month
        group by cohort_month, month, reporting_currency
    ),

    with_starts as (
        select
            *,
            row_number() over in_time - 1 as age,
            first_value(customers) over in_time as first_customers,
            first_value(mrr) over in_time as first_mrr
        from cohorts
        window in_time as (partition by cohort_month order by month)
    )

select
    cohort_month,
    month,
    cast(age as integer) as months_since,
    cast(customers as integer) as customers,
    currency,
    {{ as_money("mrr") }} as mrr,
    {{ percent_of("customers", "first_customers") }} as customers_percent,
    {{ percent_of("mrr", "first_mrr") }} as mrr_percent
from with_starts
