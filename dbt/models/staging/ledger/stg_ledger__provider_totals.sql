with
    totals as (
        select
            *,
            row_number() over (
                partition by provider, customer_id, kind, subject, period_start order by entry_id desc
            ) as age
        from {{ source("ledger", "ledger_provider_totals") }}
    )

select *
from totals
where age = 1
