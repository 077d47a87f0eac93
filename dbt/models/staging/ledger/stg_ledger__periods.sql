with periods as (select * from {{ source("ledger", "ledger_periods") }})

select
    periods.*,
    invoices.invoice_number,
    coalesce(invoices.is_void, false) as is_void,
    coalesce(invoices.is_reissued, false) as is_reissued,
    successors.period_id is not null as is_replaced
from periods
left join {{ ref("stg_ledger__invoices") }} as invoices on periods.period_id = invoices.period_id
left join periods as successors on periods.period_id = successors.replaces_period_id
