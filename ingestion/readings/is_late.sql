exists (
    select 1
    from late
    where
        late.batch = batch_of(records.record_id)
        and late.tenant_id = records.tenant_id
        and records.occurred_at >= late.starts_at
        and records.occurred_at < late.ends_at
)
