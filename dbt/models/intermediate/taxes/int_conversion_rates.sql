with
    settings as (select * from {{ ref("stg_run__settings") }}),

    days as (select local_date as rate_date from {{ ref("stg_calendar__days") }} where timezone = 'UTC'),

    currencies as (
        select currency
        from {{ ref("stg_catalog__offers") }}
        union
        select currency
        from {{ ref("stg_ledger__invoices") }}
    ),

    -- A rate holds over weekends and holidays, but for no longer than a week.
    rates as (
        select
            currency,
            -- Both sides of a conversion are scaled alike, so that 12 decimals fit a divisor.
            {{ as_quantity("rate * 1000000") }} as units,
            rate_date as valid_from,
            least(lead(rate_date) over (partition by currency order by rate_date), rate_date + 8) as valid_to
        from {{ ref("stg_accounts__exchange_rates") }}
        where
            currency in (
                select currency
                from currencies
                union
                select reporting_currency
                from settings
            )
    ),

    daily as (
        select days.rate_date, rates.currency, rates.units
        from days
        inner join rates on days.rate_date >= rates.valid_from and days.rate_date < rates.valid_to
    )

select
    own.currency,
    own.rate_date,
    settings.reporting_currency,
    settings.reporting_digits,
    own.units as currency_units,
    reporting.units as reporting_units
from settings
inner join daily as reporting on settings.reporting_currency = reporting.currency
inner join daily as own on reporting.rate_date = own.rate_date and reporting.currency <> own.currency
union all
select
    settings.reporting_currency,
    days.rate_date,
    settings.reporting_currency,
    settings.reporting_digits,
    {{ as_quantity(1) }},
    {{ as_quantity(1) }}
from settings
cross join days
where settings.reporting_currency is not null
