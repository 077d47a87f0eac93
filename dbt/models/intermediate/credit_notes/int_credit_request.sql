with
    settings as (select * from {{ ref("stg_run__settings") }} where correction = 'credit'),

    invoices as (select * from {{ ref("stg_ledger__invoices") }}),

    earlier as (select * from {{ ref("stg_ledger__credited") }})

select
    invoices.*,
    invoices.invoice_number || '/credit/' || cast(settings.ledger_entry_id as text) as credit_draft_id,
    {{ as_money("coalesce(earlier.total, 0)") }} as credited_before,
    {{ as_money("coalesce(coalesce(earlier.total, 0) + settings.credit_amount, invoices.total)") }} as credited_after
from settings
inner join invoices on settings.correction_subject = invoices.invoice_number
left join earlier on invoices.invoice_number = earlier.invoice_number
