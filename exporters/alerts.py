"""Tells the people who run billing that something needs them."""

import html
import os
from collections.abc import Iterator
from contextlib import closing

import httpx

from exporters.delivery import now
from exporters.mail import addresses
from exporters.mail.folder import write_letter
from exporters.mail.letter import compose
from exporters.mail.rendering import Wording
from exporters.mail.smtp import Courier
from meterhouse.paths import Paths
from meterhouse.settings.model import Settings


def send_alert(paths: Paths, settings: Settings, alert_id: str, subject: str, text: str) -> Iterator[str]:
    """Tries every way that is set, and yields what failed. It does not use the ledger, which may be the trouble."""
    if not (alerts := settings.alerts):
        return
    if variable := alerts.webhook_url_env:
        # Chat servers read markup in it. The URL is a secret, so no error repeats it.
        body = {"text": html.escape(f"{subject}\n{text}", quote=False)}
        try:
            if not (answer := httpx.post(os.environ.get(variable, ""), json=body, timeout=10)).is_success:
                yield f"the URL in {variable} answered {answer.status_code}"
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            yield f"the URL in {variable} could not be reached: {type(error).__name__}"
    if alerts.email and (way := settings.notifications):
        sender, wording = addresses.sender(settings), Wording(subject, text, f"<pre>{html.escape(text)}</pre>")
        recipients = addresses.recipients(alerts.email)
        letter = compose(f"email/alert/{alert_id}", settings.seller.name, sender, recipients, wording, now())
        if way.smtp:
            with closing(Courier(way.smtp, addresses.domain(sender))) as courier:
                result = courier.send(letter)
        else:
            result = write_letter(paths.root / str(way.folder), letter)
        if result.state != "delivered":
            yield str(result.detail)
