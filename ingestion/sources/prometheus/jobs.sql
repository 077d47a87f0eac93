-- The scrape jobs that a feature's series come from.
with series as (select distinct properties from {{ records }} where feature_code = $feature)
select distinct coalesce(json_extract_string(properties, '/job'), '')
from series
