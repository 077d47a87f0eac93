-- How many samples are new, the series that began above zero without evidence of birth, and one that jumped for good.
select
    count(*),
    count(distinct resource_id) filter (is_doubtful),
    min(resource_id) filter (is_doubtful),
    min(resource_id) filter (sample_kind = 'baseline' and reason is null)
from samples
