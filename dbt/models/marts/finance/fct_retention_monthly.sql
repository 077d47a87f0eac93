{{ config(tags="after_close") }}

{% set movements = ["new", "expansion", "reactivation", "contraction", "churn"] %}
with
    customers as (
        select
            *,
            lag(reporting_mrr, 12) over (partition by customer_id, currency order by month) as year_ago,
            lag(mrr, 12) over (partition by customer_id, currency order by month) as own_year_ago
        from {{ ref("fct_mrr_monthly") }}
    ),

    -- At the rate of a year ago, so that exchange rates are not taken for growth.
    kept as (select *, {{ share("year_ago", "mrr", "own_year_ago", 4) }} as kept_of_year_ago from customers),

    months as (
        select
            month,
            reporting_currency as currency,
            count(distinct customer_id) filter (where mrr > 0) as customers,
            {{ whole_sum("reporting_mrr") }} as mrr,
            {{ whole_sum("reporting_previous_mrr") }} as previous_mrr,
            {{ whole_sum("reporting_usage_revenue") }} as usage_revenue,
            {% for movement in movements %}
                {{
                    whole_sum(
                        "case when movement = '"
                        ~ movement
                        ~ "' then reporting_mrr - reporting_previous_mrr else 0 end"
                    )
                }} as {{ movement }}_mrr,
            {% endfor %}
            sum(year_ago) as year_ago,
            sum(kept_of_year_ago) as net_kept,
            sum(least(kept_of_year_ago, coalesce(year_ago, 0))) as gross_kept
        from kept
        group by month, reporting_currency
    )

select
    month,
    currency,
    cast(customers as integer) as customers,
    {{ as_money("lag(mrr, 1, 0) over (order by month)") }} as opening_mrr,
    {% for movement in movements %} {{ as_money(movement ~ "_mrr") }} as {{ movement }}_mrr, {% endfor %}
    {{ as_money("previous_mrr - lag(mrr, 1, 0) over (order by month)") }} as exchange_effect,
    {{ as_money("mrr") }} as mrr,
    {{ as_money("mrr * 12") }} as arr,
    {{ as_money("usage_revenue") }} as usage_revenue,
    {{ percent_of("previous_mrr + expansion_mrr + contraction_mrr + churn_mrr", "previous_mrr") }}
    as net_retention_percent,
    {{ percent_of("previous_mrr + contraction_mrr + churn_mrr", "previous_mrr") }} as gross_retention_percent,
    {{ percent_of("net_kept", "year_ago") }} as yearly_net_retention_percent,
    {{ percent_of("gross_kept", "year_ago") }} as yearly_gross_retention_percent
from months
