"""The report's opening: each market's highest and lowest price, and why it came about."""

from collections.abc import Callable, Iterator
from datetime import date, datetime

from data.catalogue.sessions import INTRADAY
from data.problems import InputError
from data.stages import MAIN_MARKETS
from pipelines.explanations import price_reason, price_text
from pipelines.report.charts import MARKET_NAMES, Finding, Panel, dollars
from pipelines.report.period import Period
from solvers.explain.price import PriceExplanation

Explain = Callable[[date, str, str, datetime], PriceExplanation]
"""From the day, the market, the location and the time."""


def extremes(period: Period, explain: Explain, *, ruc_has_energy: bool) -> Iterator[Panel]:
    """Of equal prices, the first. The intraday markets count as one."""
    markets = (*["RUC"] * ruc_has_energy, *MAIN_MARKETS[:1], *INTRADAY, *MAIN_MARKETS[1:])
    names = MARKET_NAMES | {"RUC": "Day-ahead commitment (RUC)"} | dict.fromkeys(INTRADAY, "Intraday")
    found: dict[str, list[Finding]] = {names[market]: [] for market in markets}
    for label, sign in (("Highest", "-"), ("Lowest", "")):
        rows = period(f"""
            SELECT unnest(min_by(
                {{'day': trade_date, 'market': market, 'place': location, 'start': interval_start, 'lmp': lmp}},
                ({sign}round(lmp, 6), interval_start, location, market)
            )) FROM lmp WHERE location_type = 'bus' AND market IN {markets}
            GROUP BY if(market IN {INTRADAY}, NULL, market)
        """)
        for day, market, location, start, lmp in rows.rows():
            session = f", in {market}" if market in INTRADAY else ""
            headline = f"{label}: {dollars(lmp, 2)}/MWh at {location}, {period.local(start)}{session}"
            try:
                why = explain(day, market, location, start)
                finding = Finding(headline, price_reason(why), price_text(why, period.zone))
            except InputError as error:
                finding = Finding(headline, f"Not explained. {error}")
            found[names[market]].append(finding)
    yield from (Panel(name, findings, small=True) for name, findings in found.items() if findings)
