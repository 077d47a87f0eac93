with
    rates as (select * from {{ ref("stg_catalog__rates") }}),

    periods as (select * from {{ ref("int_periods") }}),

    summed as (
        select
            period_id,
            rate_id,
            through_date,
            sum(quantity) as quantity,
            sum(case when tier_number = 1 and price = 0 then quantity else 0 end) as included_quantity,
            sum(case when tier_number = 1 and price = 0 then 0 else billed_quantity end) as billed_quantity,
            sum(amount_times_per) as amount_times_per
        from {{ ref("int_rated_tiers") }}
        group by period_id, rate_id, through_date
    ),

    rounded as (
        select
            summed.*,
            rates.price_id,
            rates.rate_number,
            rates.description,
            rates.per,
            rates.is_percentage,
            prices.description as price_description,
            prices.meter,
            prices.unit,
            charges.tax_set_id,
            {{ as_money(divide("summed.amount_times_per", "rates.per", "periods.currency_digits")) }} as amount,
            {{
                prorate(
                    "prices.minimum",
                    "least(summed.through_date, periods.period_end) - periods.period_start",
                    "periods.cycle_end - periods.cycle_start",
                    "periods.currency_digits",
                )
            }} as minimum,
            {{ prorate("prices.maximum", 1, 1, "periods.currency_digits") }} as maximum
        from summed
        inner join periods on summed.period_id = periods.period_id
        inner join rates on summed.rate_id = rates.rate_id
        inner join {{ ref("stg_catalog__prices") }} as prices on rates.price_id = prices.price_id
        inner join
            {{ ref("int_charges") }} as charges
            on summed.period_id = charges.period_id
            and rates.price_id = charges.price_id
    ),

    bounded as (
        select
            *,
            count(*) over charge as rate_count,
            least(greatest(sum(amount) over charge, minimum), maximum) - sum(amount) over charge as to_bound
        from rounded
        window charge as (partition by period_id, price_id, through_date)
    )

    {% set bound = "case when bounded.to_bound > 0 then 'minimum' when bounded.to_bound < 0 then 'maximum' end" %}
select
    bounded.through_date,
    bounded.rate_id,
    bounded.rate_number,
    {{
        line_columns(
            period="periods",
            line_type="'usage'",
            item_id="periods.period_id || '/' || bounded.rate_id",
            meter="bounded.meter",
            description="bounded.description",
            unit="bounded.unit",
            quantity="bounded.quantity",
            included_quantity="bounded.included_quantity",
            billed_quantity="bounded.billed_quantity",
            per="bounded.per",
            is_percentage="bounded.is_percentage",
            bound="case when bounded.rate_count = 1 then " ~ bound ~ " end",
            amount="bounded.amount + case when bounded.rate_count = 1 then bounded.to_bound else 0 end",
            tax_set_id="bounded.tax_set_id",
        )
    }}
from bounded
inner join periods on bounded.period_id = periods.period_id
union all
-- A charge with several rates is brought to its bound by a line of its own.
select
    bounded.through_date,
    null,
    bounded.rate_count + 1,
    {{
        line_columns(
            period="periods",
            line_type="'true_up'",
            item_id="periods.period_id || '/' || bounded.price_id",
            meter="bounded.meter",
            description="bounded.price_description",
            bound=bound,
            amount="bounded.to_bound",
            tax_set_id="bounded.tax_set_id",
        )
    }}
from bounded
inner join periods on bounded.period_id = periods.period_id
where bounded.rate_number = 1 and bounded.rate_count > 1
