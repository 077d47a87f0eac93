select distinct periods.period_id
from {{ source("ledger", "ledger_periods") }} as periods
inner join
    {{ source("ledger", "ledger_erasures") }} as erasures
    on periods.customer_id = erasures.customer_id
    and periods.entry_id < erasures.entry_id
