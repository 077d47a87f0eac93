with
    currencies as (
        select currency
        from {{ ref("stg_catalog__offers") }}
        union
        select currency
        from {{ ref("stg_ledger__invoices") }}
        union
        select currency
        from {{ ref("stg_clusters__bill_days") }}
        union
        select currency
        from {{ ref("stg_clusters__rates") }}
        union
        select home_currency
        from {{ ref("stg_run__settings") }}
    ),

    rates as (
        select *, lead(rate_date) over (partition by currency order by rate_date) as next_date
        from {{ ref("stg_accounts__exchange_rates") }}
        where currency in (select currency from currencies)
    )

select
    rates.currency,
    rates.rate_date + ages.days as rate_date,
    -- Both sides of a conversion are scaled alike, so that 12 decimals fit a divisor.
    {{ as_quantity("rates.rate * 1000000") }} as units
from rates
-- A rate holds over weekends and holidays, but for no longer than a week.
cross join (values (0), (1), (2), (3), (4), (5), (6), (7)) as ages(days)
where rates.rate_date + ages.days < coalesce(rates.next_date, {{ forever() }})
