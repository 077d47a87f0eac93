{% set spans %}
    select spans.*, {{ as_money("discounts.subtotal - discounts.percent_discount - discounts.fixed_discount") }} as payable
    from {{ ref("int_credit_spans") }} as spans
    inner join {{ ref("int_draft_discounts") }} as discounts on spans.draft_id = discounts.draft_id
{% endset %}

{{ draw_credits("promotional", spans) }}
