-- One row per day: what the log notes about a part, so that readers can skip it.
select day, bool_or(has_ids), bool_or(has_samples), list(feature_code)
from
    (
        select day, feature_code, count(usage_id) > 0 as has_ids, count(sample_kind) > 0 as has_samples
        from {{ records }}
        group by day, feature_code
    )
group by day
