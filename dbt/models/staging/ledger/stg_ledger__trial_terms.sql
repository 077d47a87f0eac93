select * from {{ source("ledger", "ledger_trial_terms") }}
