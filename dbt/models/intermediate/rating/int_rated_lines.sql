with
    usage as (select * from {{ ref("int_usage_lines") }}),

    charged as (select period_id, through_date, sum(amount) as amount from usage group by period_id, through_date)

select through_date, rate_id, rate_number, {{ line_columns(like="usage") }}
from usage
union all
-- Only money counts toward a commitment: included usage does not use it up.
select
    dates.through_date,
    null,
    null,
    {% set committed = share(
        "periods.committed_usage",
        "least(dates.through_date, periods.period_end) - periods.period_start",
        "periods.period_end - periods.period_start",
        "periods.currency_digits",
    ) %}
    {{
        line_columns(
            period="periods",
            line_type="'true_up'",
            item_id="periods.period_id || '/commitment'",
            description="'Shortfall against the minimum commitment'",
            amount="greatest(" ~ committed ~ " - coalesce(charged.amount, 0), 0)",
        )
    }}
from {{ ref("int_periods") }} as periods
inner join {{ ref("int_rating_dates") }} as dates on periods.period_id = dates.period_id
left join charged on dates.period_id = charged.period_id and dates.through_date = charged.through_date
where periods.committed_usage > 0
