with
    plans as (select * from {{ ref("int_period_plans") }}),

    -- A twelfth of an annual fee counts toward each month, as a monthly fee would.
    commitments as (
        select
            period_id,
            {{
                as_money(
                    divide(
                        "sum((12 * commitment - coalesce(annual_fee, 0)) * (period_end - period_start))",
                        "12 * cycle_days",
                        "currency_digits",
                    )
                )
            }} as amount
        from plans
        where commitment is not null
        group by period_id, cycle_days, currency_digits
    ),

    fees as (
        select
            period_id,
            sum(amount) as amount,
            sum(amount) filter (where line_type in ('fee', 'seats')) as committed_amount
        from {{ ref("int_recurring_lines") }}
        group by period_id
    )

select
    periods.*,
    plans.plan,
    plans.annual_fee is not null as is_annual,
    plans.currency,
    plans.currency_digits,
    plans.discount_percent,
    plans.fixed_discount,
    plans.tax_set_id,
    {{ as_money("coalesce(fees.amount, 0)") }} as recurring_amount,
    {{ as_money("greatest(coalesce(commitments.amount, 0) - coalesce(fees.committed_amount, 0), 0)") }}
    as committed_usage
from {{ ref("int_period_dates") }} as periods
inner join plans on periods.period_id = plans.period_id and plans.age = 1
left join commitments on periods.period_id = commitments.period_id
left join fees on periods.period_id = fees.period_id
