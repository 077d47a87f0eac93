with
    -- The correction that this run prepares is recorded only at its end, together with what it issues.
    corrections as (
        select subject, action, true as is_recorded
        from {{ source("ledger", "ledger_corrections") }}
        union all
        select correction_subject, correction, false
        from {{ source("run", "run_settings") }}
        where correction in ('void', 'reissue')
    )

select subject, bool_or(action = 'reissue') as is_reissued, bool_or(is_recorded) as was_voided
from corrections
group by subject
