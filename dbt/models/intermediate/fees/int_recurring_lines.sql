with
    plans as (select * from {{ ref("int_period_plans") }}),

    items as (
        select
            period_id,
            age,
            'fee' as line_type,
            cast(null as text) as item_id,
            plan_name as description,
            period_start,
            period_end,
            {{ as_quantity(1) }} as quantity,
            {{ as_quantity("null") }} as included_quantity,
            monthly_fee as unit_price,
            tax_category
        from plans
        where monthly_fee > 0
        union all
        select
            plans.period_id,
            plans.age,
            'seats',
            null,
            'Seats',
            greatest(plans.period_start, seats.start_date),
            least(plans.period_end, seats.end_date),
            {{ as_quantity("seats.seats") }},
            {{ as_quantity("plans.included_seats") }},
            plans.seat_price,
            plans.tax_category
        from plans
        inner join
            {{ ref("int_seat_stretches") }} as seats
            on plans.subscription_id = seats.subscription_id
            and plans.offer_id = seats.offer_id
        where plans.seat_price > 0 and seats.seats > plans.included_seats
        union all
        select
            plans.period_id,
            plans.age,
            'add_on',
            add_ons.purchase_id,
            add_ons.description,
            greatest(periods.period_start, add_ons.start_date),
            least(periods.period_end, add_ons.end_date),
            {{ as_quantity("add_ons.quantity") }},
            {{ as_quantity("null") }},
            add_ons.price,
            add_ons.tax_category
        from plans
        inner join {{ ref("int_period_dates") }} as periods on plans.period_id = periods.period_id
        inner join
            {{ ref("stg_accounts__add_ons") }} as add_ons
            on plans.subscription_id = add_ons.subscription_id
            and plans.currency = add_ons.currency
        where plans.age = 1 and add_ons.is_recurring
    )

    {% set billed = as_quantity("items.quantity - coalesce(items.included_quantity, 0)") %}
    {% set days = "items.period_end - items.period_start" %}
select
    {{
        line_columns(
            period="plans",
            line_type="items.line_type",
            item_id="items.item_id",
            description="items.description",
            period_start="items.period_start",
            period_end="items.period_end",
            quantity="items.quantity",
            included_quantity="items.included_quantity",
            billed_quantity=billed,
            unit_price="items.unit_price",
            days=days,
            full_days="plans.cycle_days",
            amount=prorate(billed ~ " * items.unit_price", days, "plans.cycle_days", "plans.currency_digits"),
            tax_set_id="taxes.tax_set_id",
        )
    }}
from items
inner join plans on items.period_id = plans.period_id and items.age = plans.age
left join {{ taxes_on("plans.tax_date", "plans.customer_id", "items.tax_category") }}
where items.period_start < items.period_end
