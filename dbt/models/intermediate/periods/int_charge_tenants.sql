with
    charges as (
        select charges.*, prices.meter, prices.meter_id, prices.env
        from {{ ref("int_charges") }} as charges
        inner join {{ ref("stg_catalog__prices") }} as prices on charges.price_id = prices.price_id
    ),

    frozen as (
        select charges.*, tenants.tenant_id, tenants.starts_at, tenants.ends_at
        from charges
        inner join
            {{ ref("stg_ledger__charge_tenants") }} as tenants
            on charges.period_id = tenants.period_id
            and charges.price_id = tenants.price_id
    ),

    mapped as (
        select
            charges.*,
            tenants.tenant_id,
            greatest(periods.starts_at, tenants.starts_at) as starts_at,
            least(periods.ends_at, tenants.ends_at) as ends_at
        from charges
        inner join {{ ref("int_periods") }} as periods on charges.period_id = periods.period_id
        inner join {{ ref("int_tenant_windows") }} as tenants on periods.customer_id = tenants.customer_id
        where charges.is_open
    ),

    -- What a closed period has billed stays with it, whoever the tenant is said to belong to now.
    taken as (
        select
            mapped.period_id,
            mapped.price_id,
            mapped.tenant_id,
            mapped.starts_at as window_start,
            frozen.starts_at,
            frozen.ends_at
        from mapped
        inner join
            frozen
            on mapped.tenant_id = frozen.tenant_id
            and mapped.meter = frozen.meter
            and mapped.env = frozen.env
            and mapped.starts_at < frozen.ends_at
            and mapped.ends_at > frozen.starts_at
        union all
        select period_id, price_id, tenant_id, starts_at, ends_at, ends_at
        from mapped
    ),

    gaps as (
        select
            period_id,
            price_id,
            tenant_id,
            lag(ends_at, 1, window_start) over (
                partition by period_id, price_id, tenant_id, window_start order by starts_at
            ) as starts_at,
            starts_at as ends_at
        from taken
    )

select charges.*, gaps.tenant_id, gaps.starts_at, gaps.ends_at
from gaps
inner join charges on gaps.period_id = charges.period_id and gaps.price_id = charges.price_id
where gaps.starts_at < gaps.ends_at
union all
select *
from frozen
