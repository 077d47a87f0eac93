-- What later days need of each series: the last sample of each replica, and the last one that was chosen.
select
    id_source,
    feature_code,
    resource_id,
    replica,
    occurred_at,
    quantity,
    live_until,
    run_at,
    dropped_at,
    rebased_at,
    is_chosen
from samples
qualify
    occurred_at = max(occurred_at) over (partition by id_source, feature_code, resource_id, replica)
    or (
        is_chosen
        and occurred_at = max(if(is_chosen, occurred_at, null)) over (partition by id_source, feature_code, resource_id)
    )
