import re
from decimal import Decimal
from pathlib import Path

from tests.book import parse
from tests.rules.timeline import FEBRUARY, scenario

PAGE = Path(__file__).parents[2] / "docs/pricing.md"


@scenario
def test_every_pricing_recipe_bills_what_its_table_says(c):
    promised = []
    for recipe in PAGE.read_text().split("\n## ")[1:]:
        catalog = parse(re.search(r"```yaml\n(.*?)```", recipe, re.DOTALL)[1])
        for section, entries in catalog.items():
            assert not entries.keys() & c.book.catalog[section].keys()
            c.book.catalog[section].update(entries)
        for usage, total in re.findall(r"^\| (none|`.*`) \| ([\d.]+) \|$", recipe, re.MULTILINE) or [("", "NaN")]:
            customer = c.other(str(len(promised))).subscribe()
            customer.subscription["plan"] = list(catalog["plans"])[-1]
            for feature, quantity, *properties in map(str.split, re.findall("`(.*?)`", usage)):
                named = dict(pair.split("=") for pair in properties)
                c.book.use(customer.id, feature, "2025-01-01T00:00:00Z", quantity, **named)
            promised.append((customer, recipe.splitlines()[0], Decimal(total)))
    yield FEBRUARY
    billed = [(title, sum(map(Decimal, customer.invoices()))) for customer, title, _ in promised]
    assert billed == [(title, total) for _, title, total in promised]
