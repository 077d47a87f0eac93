with
    customers as (select * from {{ ref("stg_accounts__customers") }}),

    rates as (select * from {{ ref("stg_accounts__tax_rates") }}),

    categories as (
        select tax_category
        from {{ ref("stg_catalog__offers") }}
        union
        select tax_category
        from {{ ref("stg_catalog__offer_charges") }}
        union
        select tax_category
        from {{ ref("stg_accounts__add_ons") }}
    ),

    boundaries as (
        select country, start_date as valid_from
        from rates
        union
        select country, end_date
        from rates
    ),

    spans as (select *, lead(valid_from) over (partition by country order by valid_from) as valid_to from boundaries),

    -- Taxes of different names add up. Of one name, a region's beats its country's, and a category's the general one.
    by_place as (
        select
            customers.customer_id,
            categories.tax_category,
            spans.valid_from,
            spans.valid_to,
            rates.tax_name,
            rates.rate,
            customers.tax_note,
            row_number() over (
                partition by customers.customer_id, categories.tax_category, spans.valid_from, rates.tax_name
                order by rates.tax_category nulls last, rates.region nulls last
            ) as preference
        from customers
        cross join categories
        inner join spans on customers.country = spans.country
        inner join
            rates
            on customers.country = rates.country
            and (rates.region is null or rates.region = customers.region)
            and (rates.tax_category is null or rates.tax_category = categories.tax_category)
            and spans.valid_from >= rates.start_date
            and spans.valid_from < rates.end_date
        where customers.tax_status = 'taxable' and customers.tax_rate is null
    ),

    applicable as (
        select customer_id, tax_category, valid_from, valid_to, tax_name, rate, tax_note
        from by_place
        where preference = 1
        union all
        select
            customers.customer_id,
            categories.tax_category,
            {{ earliest() }},
            {{ forever() }},
            case
                customers.tax_status
                when 'exempt'
                then 'Tax exempt'
                when 'reverse_charge'
                then 'Reverse charge'
                else 'Tax'
            end,
            {{ as_percent("coalesce(customers.tax_rate, 0)") }},
            coalesce(
                customers.tax_note,
                case
                    when customers.tax_status = 'reverse_charge'
                    then 'Reverse charge: the customer is liable to account for the tax on this supply.'
                end
            )
        from customers
        cross join categories
        where customers.tax_status <> 'taxable' or customers.tax_rate is not null
    ),

    sets as (
        select
            customer_id,
            tax_category,
            valid_from,
            md5(
                string_agg(
                    md5(tax_name) || cast(rate as text) || md5(coalesce(tax_note, '')),
                    ','
                    order by tax_name collate "C"
                )
            ) as tax_set_id
        from applicable
        group by customer_id, tax_category, valid_from
    )

select applicable.*, sets.tax_set_id
from applicable
inner join
    sets
    on applicable.customer_id = sets.customer_id
    and applicable.tax_category = sets.tax_category
    and applicable.valid_from = sets.valid_from
