select * from {{ source("clusters", "cluster_policies") }}
