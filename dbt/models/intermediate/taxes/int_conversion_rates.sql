with
    settings as (select * from {{ ref("stg_run__settings") }}),

    days as (select local_date as rate_date from {{ ref("stg_calendar__days") }} where timezone = 'UTC'),

    daily as (select * from {{ ref("int_exchange_rates") }})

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
