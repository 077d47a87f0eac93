with
    trials as (
        select
            {{ month_of("start_date") }} as month,
            first_plan as plan,
            case
                when least(paid_from, end_date) > today
                then 'running'
                when end_date <= paid_from
                then 'canceled'
                when trial_outcome = 'convert' or converted_on <= today
                then 'converted'
                else 'lapsed'
            end as outcome
        from {{ ref("int_subscriptions") }}
        where paid_from > start_date and start_date <= today
    )

select
    month,
    plan,
    cast(count(*) as integer) as trials,
    {% for outcome in ["running", "converted", "lapsed", "canceled"] %}
        cast(count(*) filter (where outcome = '{{ outcome }}') as integer) as {{ outcome }},
    {% endfor %}
    {{ percent_of("count(*) filter (where outcome = 'converted')", "count(*) filter (where outcome <> 'running')") }}
    as conversion_percent
from trials
group by month, plan
