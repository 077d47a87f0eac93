select
    source,
    {% for column in ["received", "accepted", "duplicates", "rejected", "skipped", "withdrawn"] %}
        cast(sum({{ column }}) as bigint) as {{ column }},
    {% endfor %}
    max(landed_at) as last_landed_at
from {{ ref("stg_usage__batches") }}
group by source
