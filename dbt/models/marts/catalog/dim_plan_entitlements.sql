with
    listed as (
        select
            offer_id,
            kind,
            name,
            feature_value,
            quota,
            enforcement,
            scope,
            grace_percent,
            case when is_for_trial then 1 else 2 end as precedence
        from {{ ref("stg_catalog__entitlements") }}
        union all
        select offer_id, 'quota', meter, null, null, null, null, null, 3
        from {{ ref("stg_catalog__offer_charges") }}
    ),

    candidates as (
        select
            listed.*,
            stages.is_trial,
            row_number() over (partition by offer_id, stages.is_trial, kind, name order by precedence) as preference
        from listed
        cross join (values (false), (true)) as stages(is_trial)
        where stages.is_trial or listed.precedence > 1
    )

select
    granted.offer_id,
    granted.is_trial,
    granted.kind,
    granted.name,
    granted.feature_value,
    granted.quota,
    granted.enforcement,
    granted.scope,
    granted.grace_percent,
    tiers.price as overage_price,
    tiers.per as overage_per,
    tiers.currency
from candidates as granted
left join
    {{ ref("int_overage_tiers") }} as tiers
    on {{ overage_applies("tiers", "granted.offer_id", "granted.name", "coalesce(granted.quota, 0)") }}
    and granted.kind = 'quota'
    and not granted.is_trial
where granted.preference = 1
