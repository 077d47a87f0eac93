-- Notes the rows of one file that belong to a customer who is being erased. A reject may have no time.
insert into found
select
    record_id,
    cast(occurred_at as date) as day,
    not exists (
        from windows as other
        where
            other.tenant_id = landed.tenant_id
            and not other.is_erased
            and coalesce(
                occurred_at
                between other.starts_at - to_days($margin_days) and other.ends_at + to_days($margin_days),
                true
            )
    ) as is_doomed
from {{ rows }} as landed
where
    exists (
        from windows as own
        where
            own.tenant_id = landed.tenant_id
            and own.is_erased
            and coalesce(occurred_at >= own.starts_at and occurred_at < own.ends_at, true)
    )
