select as_of, last_edit from {{ ref("stg_run__settings") }}
