with
    candidates as (
        select
            plans.period_id,
            plans.customer_id,
            plans.tax_date,
            charges.price_id,
            charges.tax_category,
            row_number() over (partition by plans.period_id, charges.meter order by plans.age) as age
        from {{ ref("int_period_plans") }} as plans
        inner join {{ ref("stg_catalog__offer_charges") }} as charges on plans.offer_id = charges.offer_id
    )

select candidates.period_id, candidates.price_id, taxes.tax_set_id
from candidates
left join {{ taxes_on("candidates.tax_date", "candidates.customer_id", "candidates.tax_category") }}
where candidates.age = 1
