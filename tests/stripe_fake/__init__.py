"""A stateful Stripe for the tests, which the real SDK reaches over HTTP on loopback.

It follows the SDK's source and Stripe's documentation, and has never been compared with Stripe itself. A comment
marked "Assumed" stands where neither says what happens.
"""

from tests.stripe_fake.fake import FAULTS, FakeStripe

__all__ = ["FAULTS", "FakeStripe"]
