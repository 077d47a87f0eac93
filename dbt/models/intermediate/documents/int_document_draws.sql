with
    draws as (
        select *
        from {{ ref("int_daily_draws") }}
        union all
        select *
        from {{ ref("int_credit_note_draws") }}
    )

select draws.*, grants.kind, grants.valid_from, grants.amount as granted
from draws
inner join {{ ref("int_grants") }} as grants on draws.credit_id = grants.credit_id
