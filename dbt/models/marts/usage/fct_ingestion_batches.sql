select source, batch, landed_at, received, accepted, duplicates, rejected, skipped, withdrawn
from {{ ref("stg_usage__batches") }}
