select
    subscription_id,
    row_number() over (partition by subscription_id order by "date", line) as change_number,
    "date" as change_date,
    change,
    case when change = 'plan' then value end as plan,
    cast(case when change = 'seats' then value end as bigint) as seats,
    cast(case when change = 'extend_trial' then value end as date) as trial_end
from {{ source("accounts", "subscription_changes") }}
