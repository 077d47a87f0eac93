select source, feature_code, hour_at, status, samples from {{ ref("stg_usage__coverage") }}
