select * from {{ source("clusters", "cluster_usage") }}
