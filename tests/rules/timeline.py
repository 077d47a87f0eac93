"""Runs many billing scenarios through the same few closes, since each build costs seconds.

A scenario is a generator. It sets up its own customer, yields the date of a close to let time pass until that close
has run, checks what it was billed, edits, and so on. Every scenario sees every close in CLOSES.
"""

from collections import defaultdict

from tests.book import parse, plain

FEBRUARY, MARCH, APRIL = CLOSES = ("2025-02-05", "2025-03-05", "2025-04-05")
SCENARIOS = {}

_ORDER = ("period_start", "usage_date", "valid_from", "credit_id", "entry_number", "invoice_number", "line_number")


def scenario(steps):
    """Makes a test of a generator, run once for each engine."""

    def test(played):
        if failure := played.failures[steps.__name__]:
            raise failure

    SCENARIOS[steps.__name__] = steps
    test.__name__, test.__doc__ = steps.__name__, steps.__doc__
    return test


class Marts:
    """Each mart is read once after a close."""

    def __init__(self, book):
        self.book, self.tables = book, {}

    def __getitem__(self, name):
        if name not in self.tables:
            self.tables[name] = self.book.table(name)
        return self.tables[name]


class Customer:
    """A scenario's own corner of the workspace. Its names are prefixed, and `@` in YAML stands for the prefix."""

    def __init__(self, book, marts, name, prefix=None):
        self.book, self.marts, self.id, self.prefix = book, marts, name, prefix or f"{name}_"
        self.row = book.add("customers", customer_id=name, name=f"{name} Ltd")
        self.subscription = None

    def other(self, name, **columns):
        other = Customer(self.book, self.marts, self.prefix + name, self.prefix)
        other.row.update(columns)
        return other

    def define(self, section, name, text):
        self.book.catalog[section][self.prefix + name] = parse(text.replace("@", self.prefix))

    def meter(self, name, text):
        self.define("meters", name, f"{{feature: @{name}, {text}}}")

    def plan(self, text, name="plan", currency="USD"):
        self.define("plans", name, f"{{currency: {currency}, {text}}}")

    def contract(self, text, plan="plan"):
        head = f"subscription: {self.subscription['subscription_id']}, plan: @{plan}"
        self.book.catalog["contracts"].append(parse(f"{{{head}, {text}}}".replace("@", self.prefix)))

    def subscribe(self, start="2025-01-01", plan="plan", **columns):
        number = len(self.book.tables["subscriptions"])
        self.subscription = self.add(
            "subscriptions", subscription_id=f"{self.id}-{number}", plan=self.prefix + plan, start_date=start, **columns
        )
        return self

    def add(self, table, **columns):
        return self.book.add(table, customer_id=self.id, **columns)

    def attach(self, table, **columns):
        return self.book.add(table, subscription_id=self.subscription["subscription_id"], **columns)

    def change(self, day, change, value=""):
        value = self.prefix + value if change == "plan" else value
        self.attach("subscription_changes", date=day, change=change, value=value)

    def grant(self, name, kind, amount, valid_from="2025-01-01", **columns):
        return self.add(
            "credits", credit_id=f"{self.id}-{name}", kind=kind, amount=amount, valid_from=valid_from, **columns
        )

    def use(self, at, quantity=1, feature=None, tenant=None, **properties):
        feature = self.prefix + feature if feature else "unit"
        return self.book.use(tenant or self.id, feature, at, quantity, **properties)

    def rows(self, mart, columns, **where):
        where = {"customer_id": self.id} | where
        found = [row for row in self.marts[mart] if all(plain(row[key]) == value for key, value in where.items())]
        found.sort(key=lambda row: [(row.get(key) is None, row.get(key)) for key in (*_ORDER, *columns.split())])
        values = [tuple(self._short(plain(row[column])) for column in columns.split()) for row in found]
        return [row[0] if len(row) == 1 else row for row in values]

    def invoices(self, columns="total", **where):
        return self.rows("fct_invoices", columns, **where)

    def lines(self, columns="amount", **where):
        return self.rows("fct_invoice_lines", columns, **where)

    def of_invoices(self, mart, columns):
        numbers = self.invoices("invoice_number")
        rows = sorted(
            (r for r in self.marts[mart] if r["invoice_number"] in numbers), key=lambda r: list(r.values())[:3]
        )
        return [tuple(plain(row[column]) for column in columns.split()) for row in rows]

    def _short(self, value):
        return value.removeprefix(self.prefix) if isinstance(value, str) else value


class Played:
    def __init__(self, book, names):
        self.book, self.failures, self.warnings = book, defaultdict(lambda: None), {}
        self.marts = Marts(book)
        book.settings["close"] = {"late_usage": "50d"}  # so that January is past adjusting in April
        book.catalog["meters"]["units"] = {"feature": "unit", "aggregation": "sum"}
        self.names, self.customers = names, {name: f"c{number}" for number, name in enumerate(names)}
        self.running = {name: SCENARIOS[name](Customer(book, self.marts, self.customers[name])) for name in names}
        self.unedited = set(names)
        self.waiting = {}
        self.resume(None)

    def resume(self, closed):
        for name in [name for name in self.running if self.waiting.get(name) == closed]:
            try:
                self.waiting[name] = next(self.running[name])
                assert self.waiting[name] in CLOSES and self.waiting[name] > (closed or "")
                if closed:
                    self.unedited.discard(name)
            except StopIteration:
                del self.running[name]
            except Exception as failure:
                self.failures[name] = failure
                del self.running[name]

    def play(self):
        for as_of in CLOSES:
            if self.running:
                self.warnings[as_of] = self.book.close(as_of).warnings
                self.marts.tables.clear()
                self.resume(as_of)
        return self
