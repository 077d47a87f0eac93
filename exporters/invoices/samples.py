"""Made-up documents to try a template on. Between them, each optional field is both set and unset."""

from dataclasses import replace
from datetime import date
from decimal import Decimal

from meterhouse.documents import Document, Line, Party, Tax, Tier

_MARCH, _APRIL, _MAY = date(2025, 3, 1), date(2025, 4, 1), date(2025, 5, 1)
_ZERO = Decimal(0)


def samples() -> tuple[Document, ...]:
    return invoice(), detailed_invoice(), credit_note()


def invoice() -> Document:
    seats = Line(
        "seats",
        "Seats",
        _APRIL,
        _MAY,
        Decimal(198),
        quantity=Decimal(3),
        included_quantity=Decimal(1),
        billed_quantity=Decimal(2),
        unit_price=Decimal(99),
    )
    return Document(
        invoice_number="INV-2025-000001",
        document_type="invoice",
        issue_date=date(2025, 5, 4),
        due_date=date(2025, 6, 3),
        period_start=_APRIL,
        period_end=_MAY,
        customer_id="acme",
        seller=Party("Example Cloud", "1 Harbor Way\nOakland, CA 94607", "billing@example.com", "12-3456789"),
        buyer=Party("Acme Corp", "200 Market Street\nSpringfield, IL 62701", "payables@acme.example", "98-7654321"),
        locale="en_US",
        currency="USD",
        currency_digits=2,
        lines=(
            Line("fee", "Professional plan", _APRIL, _MAY, Decimal(499), unit_price=Decimal(499)),
            seats,
            _usage("API calls", None, used=15_000_000, included=10_000_000, price="0.003", per=1000, amount="15"),
            _usage("Storage", "GB", used=75, included=50, price="0.25", per=1, amount="6.25"),
            _usage("Data transfer", "GB", used=120, included=0, price="0.10", per=1, amount="12"),
        ),
        subtotal=Decimal("730.25"),
        percent_discount=_ZERO,
        fixed_discount=_ZERO,
        promotional_credit=_ZERO,
        discount=_ZERO,
        taxes=(Tax("Tax", Decimal(10), Decimal("730.25"), Decimal("73.03")),),
        tax=Decimal("73.03"),
        total=Decimal("803.28"),
        prepaid=_ZERO,
        amount_due=Decimal("803.28"),
        payment_instructions="Bank transfer to Example Bank\nRouting 000000000, account 123456789",
    )


def detailed_invoice() -> Document:
    requests = Line(
        "usage",
        "Requests",
        _APRIL,
        _MAY,
        Decimal("157.50"),
        quantity=Decimal(61_249_300),
        included_quantity=Decimal(10_000_000),
        billed_quantity=Decimal(51_250_000),
        per=Decimal(1000),
        tiers=(
            _tier(0, 10_000_000, used=10_000_000, price="0", amount="0"),
            _tier(10_000_000, 50_000_000, used=40_000_000, price="0.003", amount="120"),
            replace(
                _tier(50_000_000, None, used=11_249_300, price="0.002", amount="37.5"),
                billed_quantity=Decimal(11_250_000),
                flat_fee=Decimal(15),
            ),
        ),
    )
    payments = _usage("Payments", None, used=1250, included=0, price="2.9", per=100, amount="36.25")
    return replace(
        invoice(),
        invoice_number="INV-2025-000002",
        lines=(
            Line(
                "fee",
                "Professional plan",
                date(2025, 4, 16),
                _MAY,
                Decimal("249.50"),
                unit_price=Decimal(499),
                days=15,
                full_days=30,
            ),
            requests,
            replace(payments, is_percentage=True, bound="minimum", amount=Decimal(50)),
            Line("adjustment", "Requests", _MARCH, _APRIL, Decimal(3), quantity=Decimal(1_000_000)),
        ),
        subtotal=Decimal(460),
        percent_discount=Decimal(46),
        fixed_discount=Decimal(10),
        promotional_credit=Decimal(4),
        discount=Decimal(60),
        taxes=(Tax("VAT", _ZERO, Decimal(400), _ZERO, "Reverse charge: the recipient accounts for VAT."),),
        tax=_ZERO,
        total=Decimal(400),
        prepaid=Decimal(100),
        amount_due=Decimal(300),
        corrects="INV-2025-000001",
        reason="The plan started on April 16.",
    )


def credit_note() -> Document:
    return replace(
        invoice(),
        invoice_number="CN-2025-000001",
        document_type="credit_note",
        seller=Party("Example Cloud"),
        buyer=Party("Acme Corp"),
        lines=(Line("credit", "Service credit", _APRIL, _MAY, Decimal(-50)),),
        subtotal=Decimal(-50),
        taxes=(),
        tax=_ZERO,
        total=Decimal(-50),
        amount_due=Decimal(-50),
        payment_instructions=None,
        corrects="INV-2025-000001",
    )


def _usage(name: str, unit: str | None, *, used: int, included: int, price: str, per: int, amount: str) -> Line:
    free = (_tier(0, included, used=included, price="0", amount="0"),) if included else ()
    return Line(
        "usage",
        name,
        _APRIL,
        _MAY,
        Decimal(amount),
        meter=name.lower().replace(" ", "_"),
        unit=unit,
        quantity=Decimal(used),
        included_quantity=Decimal(included),
        billed_quantity=Decimal(used - included),
        per=Decimal(per),
        tiers=(*free, _tier(included, None, used=used - included, price=price, amount=amount)),
    )


def _tier(above: int, up_to: int | None, *, used: int, price: str, amount: str) -> Tier:
    top = None if up_to is None else Decimal(up_to)
    return Tier(Decimal(above), top, Decimal(used), Decimal(used), Decimal(price), _ZERO, Decimal(amount))
