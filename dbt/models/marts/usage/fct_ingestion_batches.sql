select source, batch, landed_at, received, accepted, duplicates, rejected, withdrawn
from {{ ref("stg_usage__batches") }}
