with
    -- The correction that this run prepares is recorded only at its end, together with what it issues.
    corrections as (
        select corrections.subject, corrections.action, true as is_recorded, cast(entries.as_of as date) as made_on
        from {{ source("ledger", "ledger_corrections") }} as corrections
        inner join {{ source("ledger", "ledger_audit_log") }} as entries on corrections.entry_id = entries.entry_id
        union all
        select correction_subject, correction, false, null
        from {{ source("run", "run_settings") }}
        where correction in ('void', 'reissue')
    )

select
    subject, bool_or(action = 'reissue') as is_reissued, bool_or(is_recorded) as was_voided, min(made_on) as voided_on
from corrections
group by subject
