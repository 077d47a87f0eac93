select
    source,
    status,
    count(distinct hour_at) as hours,
    min(hour_at) as first_at,
    max(hour_at) as last_at,
    count(*) over () as total_rows
from marts.fct_source_coverage
where status in ('outage', 'expired')
group by source, status
order by hours desc, source collate "C", status
limit 10
