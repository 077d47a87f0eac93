-- One row per batch, tenant and feature of a day's live records.
select
    day,
    batch_of(record_id) as batch,
    tenant_id,
    feature_code,
    count(*) as records,
    count(*) filter (record_id in (select record_id from {{ duplicates }})) as duplicates
from {{ records }}
group by all
