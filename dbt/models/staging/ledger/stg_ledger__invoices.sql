with
    recorded as (select invoice_number, action from {{ source("ledger", "ledger_corrections") }}),

    -- The correction that this run prepares is recorded only at its end, together with what it issues.
    corrections as (
        select invoice_number, action, true as is_recorded
        from recorded
        union all
        select corrected_invoice, correction, false
        from {{ source("run", "run_settings") }}
        where correction in ('void', 'reissue')
    ),

    flags as (
        select invoice_number, bool_or(action = 'reissue') as is_reissued, bool_or(is_recorded) as was_voided
        from corrections
        group by invoice_number
    )

select
    invoices.*,
    flags.invoice_number is not null as is_void,
    coalesce(flags.is_reissued, false) as is_reissued,
    coalesce(flags.was_voided, false) as was_voided
from {{ source("ledger", "ledger_invoices") }} as invoices
left join flags on invoices.invoice_number = flags.invoice_number
