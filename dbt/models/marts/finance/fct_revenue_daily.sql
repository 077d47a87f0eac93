{{ config(tags="after_close") }}

with
    settings as (select * from {{ ref("stg_run__settings") }}),

    lines as (select * from {{ ref("int_revenue_lines") }} where net_amount <> 0),

    consumed as (
        select
            document_id,
            line_number,
            period_start + cast(split_part(entry, ':', 1) as integer) as served_on,
            {{ as_quantity("split_part(entry, ':', 2)") }} as weight
        from
            (
                select document_id, line_number, period_start, unnest(string_to_array(daily_usage, ' ')) as entry
                from lines
            ) as entries
        where split_part(entry, ':', 2) not like '-%'
    ),

    weights as (
        select *
        from consumed
        union all
        select lines.document_id, lines.line_number, days.local_date, {{ as_quantity(1) }}
        from lines
        inner join
            {{ ref("stg_calendar__days") }} as days
            on days.timezone = 'UTC'
            and days.local_date >= lines.period_start
            and days.local_date < greatest(lines.period_end, lines.period_start + 1)
        where
            not exists (
                select 1
                from consumed
                where consumed.document_id = lines.document_id and consumed.line_number = lines.line_number
            )
    ),

    running as (
        select
            lines.*,
            weights.served_on,
            sum(weights.weight) over (
                partition by lines.document_id, lines.line_number order by weights.served_on
            ) as weight_so_far,
            sum(weights.weight) over (partition by lines.document_id, lines.line_number) as whole_weight
        from weights
        inner join lines on weights.document_id = lines.document_id and weights.line_number = lines.line_number
    ),

    -- Each day is the difference of two rounded running totals, so any run of days is right to the cent.
    so_far as (
        select *, {{ share("net_amount", "weight_so_far", "whole_weight", "currency_digits") }} as amount_so_far
        from running
    ),

    daily as (
        select
            *,
            greatest(served_on, posts_from) as revenue_date,
            amount_so_far
            - coalesce(lag(amount_so_far) over (partition by document_id, line_number order by served_on), 0) as earned
        from so_far
    ),

    {% set line = "customer_id, subscription_id, plan, meter, line_type, document_id, invoice_number, line_number, currency" %}
    postings as (
        select {{ line }}, revenue_date, billed_on, false as is_reversal, earned
        from daily
        union all
        select {{ line }}, greatest(revenue_date, voided_on), voided_on, true, - earned
        from daily
        where voided_on is not null
    )

    {# At midnight the day has earned nothing yet, but a correction for earlier days has been. #}
    {% set has_come = (
        "(revenue_date < settings.as_of or line_type = 'adjustment' and revenue_date <= settings.issue_date)"
    ) %}
select
    {{ line }},
    revenue_date,
    billed_on,
    is_reversal,
    {{ has_come }} or revenue_date <= billed_on as is_recognised,
    {{ as_money("sum(earned)") }} as amount
from postings
cross join settings
where billed_on is not null or {{ has_come }}
group by {{ line }}, revenue_date, billed_on, is_reversal, settings.as_of, settings.issue_date
having sum(earned) <> 0
