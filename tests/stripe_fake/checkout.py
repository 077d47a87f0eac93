"""Stripe's hosted pages: Checkout and the billing portal."""

import re

from tests.stripe_fake import money
from tests.stripe_fake.errors import NotModelled, require
from tests.stripe_fake.routes import route
from tests.stripe_fake.store import DAY, MINUTE, listing, locked, metadata, pick


class Checkout:
    @locked
    def complete_checkout(self, session_id):
        """The customer pays on the hosted page. Returns the payment intent's id."""
        session = self.sessions[session_id]
        if session["status"] != "open":
            raise ValueError(f"the session is {session['status']}")
        intent = self._intent(session["amount_total"], session["currency"], session["customer"], session["_intent"])
        if intent["setup_future_usage"] and session["customer"]:
            # The card is saved, but does not become the default.
            intent["payment_method"] = self._add_card(session["customer"], "ok")
        self._succeed(intent)
        session.update(status="complete", payment_status="paid", payment_intent=intent["id"], url=None)
        self._emit("checkout.session.completed", session)
        return intent["id"]

    @route(
        "POST /v1/checkout/sessions",
        "checkout.SessionCreate",
        "automatic_tax.enabled discounts invoice_creation.enabled line_items.price line_items.tax_rates",
    )
    def _create_session(self, params):
        require("mode" in params, "Missing required param: mode.", code="parameter_missing", param="mode")
        if params["mode"] != "payment":
            raise NotModelled(f"mode={params['mode']}")
        require("success_url" in params, "Missing required param: success_url.", param="success_url")
        _check_urls(params)
        require(not ("customer" in params and "customer_email" in params), "Give one of customer and customer_email.")
        if "customer" in params:
            self._find(self.customers, params["customer"], "customer")
        require(len(params.get("client_reference_id", "")) <= 200, "client_reference_id has at most 200 characters.")
        items = [self._checkout_item(item) for item in params.get("line_items", [])]
        require(len({item["currency"] for item in items}) == 1, "Give line_items, all in one currency.")
        total, currency = sum(item["amount_total"] for item in items), items[0]["currency"]
        money.check_charge(total, currency)
        id, expiry = self._id("cs_test"), params.get("expires_at", self._time + DAY)
        require(30 * MINUTE <= expiry - self._time <= DAY, "expires_at must be 30 minutes to 24 hours ahead.")
        session = self._new(
            "checkout.session",
            "cs_test",
            id,
            **pick(params, "mode customer customer_email client_reference_id success_url cancel_url"),
            amount_subtotal=total,
            amount_total=total,
            currency=currency,
            expires_at=expiry,
            invoice=None,
            line_items=listing(items, f"/v1/checkout/sessions/{id}/line_items"),
            metadata=metadata(params),
            payment_intent=None,
            payment_status="unpaid",
            status="open",
            url=f"https://checkout.stripe.invalid/{id}",
            _intent=params.get("payment_intent_data", {}),
        )
        self._at(expiry, self._expire_session, session)
        return self._keep(self.sessions, session)

    def _checkout_item(self, item):
        require("price_data" in item and item.get("quantity", 0) > 0, "A line item needs price_data and a quantity.")
        data = item["price_data"]
        require(("product" in data) != ("product_data" in data), "Give exactly one of product and product_data.")
        require(("unit_amount" in data) != ("unit_amount_decimal" in data), "Give exactly one unit amount.")
        require("recurring" not in data, "A recurring price needs mode=subscription.")
        product = data.get("product_data") or self._find(self.products, data["product"], "product")
        return {
            "id": self._id("li"),
            "object": "item",
            "amount_total": money.rounded(data.get("unit_amount", data.get("unit_amount_decimal")) * item["quantity"]),
            "currency": money.currency_of(data),
            "description": product["name"],
            "quantity": item["quantity"],
        }

    def _expire_session(self, session):
        if session["status"] == "open":
            session.update(status="expired", url=None)
            self._emit("checkout.session.expired", session)

    @route("GET /v1/checkout/sessions", "checkout.SessionList", "customer_details payment_link subscription")
    def _list_sessions(self, params):
        return self._list(self.sessions, params, "customer payment_intent status")

    @route("GET /v1/checkout/sessions/{}", "checkout.SessionRetrieve")
    def _retrieve_session(self, params, id):
        return self._find(self.sessions, id)

    @route("POST /v1/billing_portal/sessions", "billing_portal.SessionCreate")
    def _create_portal_session(self, params):
        self._find(self.customers, params.get("customer"), "customer")
        _check_urls(params)
        session = self._new("billing_portal.session", "bps", **pick(params, "customer return_url"))
        return session | {"url": f"https://billing.stripe.invalid/{session['id']}"}


def _check_urls(params):
    for name in params.keys() & {"success_url", "cancel_url", "return_url"}:
        require(re.fullmatch(r"https?://\S+", params[name]), "Not a valid URL.", code="url_invalid", param=name)
