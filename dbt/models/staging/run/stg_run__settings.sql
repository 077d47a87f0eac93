select
    as_of,
    cast(as_of as date) as issue_date,
    due_before,
    adjustable_until,
    due_days,
    locale,
    reporting_currency,
    reporting_digits,
    ledger_entry_id,
    last_edit,
    correction,
    correction_subject,
    credit_amount,
    home_currency,
    home_digits,
    review_percent,
    coalesce(trial_notice_days, 0) as trial_notice_days
from {{ source("run", "run_settings") }}
