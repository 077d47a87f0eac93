select
    lines.draft_id,
    lines.line_number,
    tiers.tier_number,
    tiers.above,
    tiers.up_to,
    tiers.quantity,
    tiers.billed_quantity,
    tiers.price,
    tiers.flat_fee,
    tiers.amount
from {{ ref("int_draft_lines") }} as lines
inner join
    {{ ref("int_rated_tiers") }} as tiers
    on lines.period_id = tiers.period_id
    and lines.rate_id = tiers.rate_id
    and lines.period_end = tiers.through_date
