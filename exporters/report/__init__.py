"""One HTML page of the business, from the marts. It holds no script and fetches nothing."""

from decimal import Decimal
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from exporters.report import charts, notation
from exporters.report.figures import read_figures
from meterhouse.atomic import replacing
from meterhouse.paths import Paths
from meterhouse.settings.model import Settings
from meterhouse.warehouse.querying import reading_marts

_PAGES = Environment(
    loader=PackageLoader(__name__),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_PAGES.filters.update(notation.FILTERS)


def write_report(paths: Paths, url: str | None, settings: Settings, target: Path) -> None:
    near_quota = min(settings.quota_thresholds, default=Decimal(80))
    with reading_marts(paths, url) as read:
        figures = read_figures(read, near_quota)
    page = _PAGES.get_template("page.html").render(
        vars(figures), seller=settings.seller.name, near_quota=near_quota, charts=charts
    )
    with replacing(target) as draft:
        draft.write_text(page, encoding="utf-8")
