select outbox.*, ended.state, ended.remote_id, ended."at" as ended_at
from {{ source("ledger", "ledger_outbox") }} as outbox
left join
    {{ source("ledger", "ledger_deliveries") }} as ended
    on outbox.message_id = ended.message_id
    and ended.state in ('delivered', 'dropped', 'withdrawn')
