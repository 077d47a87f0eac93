{{ config(meta={"dagster": {"ref": {"name": "int_conversion_rates"}}}) }}

with
    needed as (
        select currency, issue_date
        from {{ ref("int_documents") }}
        where is_due and has_charges
        union
        select currency, issue_date
        from {{ ref("stg_ledger__invoices") }}
    )

select needed.currency, settings.reporting_currency, needed.issue_date
from needed
cross join {{ ref("stg_run__settings") }} as settings
left join
    {{ ref("int_conversion_rates") }} as rates
    on needed.currency = rates.currency
    and needed.issue_date = rates.rate_date
where settings.reporting_currency is not null and rates.currency is null
