select
    invoices.*,
    corrections.subject is not null as is_void,
    coalesce(corrections.is_reissued, false) as is_reissued,
    coalesce(corrections.was_voided, false) as was_voided,
    case when corrections.was_voided then greatest(corrections.voided_on, invoices.issue_date) end as voided_on
from {{ source("ledger", "ledger_invoices") }} as invoices
left join {{ ref("stg_ledger__corrections") }} as corrections on invoices.invoice_number = corrections.subject
