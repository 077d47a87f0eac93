"""Credit notes and voids. What has been paid already goes to the customer's balance at Stripe, for the next invoice."""

from exporters.delivery import Result
from exporters.stripe.amounts import to_minor
from exporters.stripe.attempt import MESSAGE_KEY, Attempt
from exporters.stripe.client import CHANNEL, Object, listed, plain
from meterhouse.documents import Document
from meterhouse.ledger.outbox import delivered
from meterhouse.ledger.payments import taken_back
from meterhouse.ledger.reading import documents

_NEVER_SENT = Result("dropped", "what it corrects never reached Stripe")


def send_credit_note(attempt: Attempt) -> Result:
    document, amount = _document(attempt)
    if attempt.message.subject == document.invoice_number:  # a close issued it, so it belongs to no one invoice
        return _move_balance(attempt, attempt.customer, document, amount)
    invoice = _copy(attempt)
    if not invoice:
        return _NEVER_SENT
    return _credit(attempt, invoice, document, -amount)


def send_void(attempt: Attempt) -> Result:
    document, amount = _document(attempt)
    if document.document_type == "credit_note":
        return _void_credit_note(attempt, document, amount)
    invoice = _copy(attempt)
    if not invoice:
        return _NEVER_SENT
    if invoice["status"] == "void":
        return Result("delivered", remote_id=invoice["id"])
    notes = [note for note in listed(attempt.client.v1.credit_notes, invoice=invoice["id"]) if note["status"] != "void"]
    if invoice["status"] != "paid" and not invoice["amount_paid"] and not notes:
        attempt.post(attempt.client.v1.invoices.void_invoice, invoice["id"])
        return Result("delivered", remote_id=invoice["id"])
    others = [note for note in notes if not attempt.own([note])]
    ours = [note for note in others if MESSAGE_KEY in (note.get("metadata") or {})]
    owed = amount - sum(note["amount"] for note in others if note not in ours)
    if ours:  # those are void in the ledger, and have been charged back to the balance
        return _move_balance(attempt, invoice["customer"], document, _given_back(attempt, invoice, notes) - owed)
    return _credit(attempt, invoice, document, owed) if owed > 0 else Result("delivered")


def _document(attempt: Attempt) -> tuple[Document, int]:
    [document] = documents(attempt.ledger, [attempt.message.payload["number"]])
    return document, to_minor(document.amount_due, document.currency)


def _copy(attempt: Attempt) -> Object | None:
    for _, remote_id in delivered(attempt.ledger, CHANNEL, "invoice", attempt.message.subject):
        if remote_id:
            return plain(attempt.client.v1.invoices.retrieve(remote_id))
        found = listed(attempt.client.v1.invoices, customer=attempt.customer)  # a person marked it as done
        return next((invoice for invoice in found if invoice["number"] == attempt.message.subject), None)
    return None


def _given_back(attempt: Attempt, invoice: Object, notes: list[Object]) -> int:
    """Refunds and lost disputes that no credit note accounts for yet. The customer must not get those twice."""
    returned = to_minor(taken_back(attempt.ledger, CHANNEL, invoice["id"]), invoice["currency"])
    linked = [refund["amount_refunded"] for note in notes for refund in note.get("refunds") or ()]
    linked += [note.get("out_of_band_amount") or 0 for note in notes]
    return max(0, returned - int(sum(linked)))


def _credit(attempt: Attempt, invoice: Object, document: Document, amount: int) -> Result:
    service = attempt.client.v1.credit_notes
    notes = list(listed(service, invoice=invoice["id"]))
    if not (note := attempt.own(notes)):
        beyond = max(0, amount - invoice["amount_remaining"])
        returned = min(beyond, _given_back(attempt, invoice, [one for one in notes if one["status"] != "void"]))
        parts = {"out_of_band_amount": returned, "credit_amount": beyond - returned}
        wanted = {
            "invoice": invoice["id"],
            "amount": amount,
            "metadata": attempt.metadata,
            "memo": _memo(attempt, document),
        }
        note = attempt.post(service.create, wanted | {name: part for name, part in parts.items() if part})
    return Result("delivered", remote_id=note["id"])


def _void_credit_note(attempt: Attempt, document: Document, amount: int) -> Result:
    sent = delivered(attempt.ledger, CHANNEL, "credit_note", attempt.message.subject)
    ids = [remote_id for message, remote_id in sent if message.payload == attempt.message.payload]
    if not ids:
        return _NEVER_SENT
    if ids[0] and attempt.message.subject != document.invoice_number and (invoice := _copy(attempt)):
        [note] = [one for one in listed(attempt.client.v1.credit_notes, invoice=invoice["id"]) if one["id"] == ids[0]]
        if note["status"] != "void" and invoice["status"] == "open":
            note = attempt.post(attempt.client.v1.credit_notes.void_credit_note, note["id"])
        if note["status"] == "void":
            return Result("delivered", remote_id=note["id"])
    return _move_balance(attempt, attempt.customer, document, -amount)


def _move_balance(attempt: Attempt, customer: str, document: Document, owed: int) -> Result:
    service = attempt.client.v1.customers.balance_transactions
    moved = attempt.own(listed(service, customer)) or attempt.post(
        service.create,
        customer,
        {
            "amount": owed,
            "currency": document.currency.lower(),
            "description": _memo(attempt, document),
            "metadata": attempt.metadata,
        },
    )
    return Result("delivered", remote_id=moved["id"])


def _memo(attempt: Attempt, document: Document) -> str:
    return (
        f"{document.invoice_number} is void"
        if attempt.message.kind == "void"
        else f"Credit note {document.invoice_number}"
    )
