{{ config(meta={"dagster": {"ref": {"name": "int_current_terms"}}}) }}

select closed.subject, closed.period_start, successors.successor_id, closed.is_annual as was_annual, reissued.is_annual
from {{ ref("stg_ledger__periods") }} as closed
inner join {{ ref("stg_run__settings") }} as settings on closed.subject = settings.correction_subject
left join {{ ref("int_period_successors") }} as successors on closed.period_id = successors.period_id
left join {{ ref("int_current_terms") }} as reissued on closed.period_id = reissued.replaces_period_id
where
    settings.correction = 'reissue' and (successors.successor_id is not null or closed.is_annual <> reissued.is_annual)
