select source, feature as feature_code, hour_at, status, samples from {{ source("usage", "coverage") }}
