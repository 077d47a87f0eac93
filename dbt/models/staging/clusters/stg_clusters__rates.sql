select * from {{ source("clusters", "cluster_rates") }}
