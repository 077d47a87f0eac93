select "percent" as threshold from {{ source("catalog", "quota_thresholds") }}
