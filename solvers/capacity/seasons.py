"""Seasonal capacity: a summer MW and a winter MW in one zone clear together, as an annual one (ECCO 5.8)."""

from datetime import date

import polars as pl

from data.case import Case
from solvers.capacity.book import Book, of_year

_NOISE_MW = 1e-9


class Seasons:
    """Each pair stands in the book under a name of its own, until the auctions are over."""

    def __init__(self, case: Case, month: date, year: int, book: Book) -> None:
        first, last = case.settings.capacity.summer_months
        summer = [(first - 1 + n) % 12 + 1 for n in range((last - first) % 12 + 1)]
        self._book, self._now = book, "summer" if month.month in summer else "winter"
        self._pairs: dict[str, dict[str, str]] = {}
        self.steps: list[dict] = []
        """For the base auction. Each is priced at its two offers' mean over the year."""
        offers, share = self._admitted(case, year), len(summer) / 12
        for zone in sorted({book.zone[row["resource"]] for row in offers}):
            own = [row for row in offers if book.zone[row["resource"]] == zone]
            sides = [[row for row in own if row["season"] == season] for season in ("summer", "winter")]
            while all(sides):
                pair, name = [side[0] for side in sides], f"\0{len(self.steps)}"
                mw, price = min(row["mw"] for row in pair), share * pair[0]["price"] + (1 - share) * pair[1]["price"]
                self.steps.append({"resource": name, "zone": zone, "side": "sell", "mw": mw, "price": price})
                self._pairs[name] = {row["season"]: row["resource"] for row in pair}
                book.zone[name], book.sold[name] = zone, 0.0
                for row in pair:
                    row["mw"] -= mw
                sides = [[row for row in side if row["mw"] > _NOISE_MW] for side in sides]

    def _admitted(self, case: Case, year: int) -> list[dict]:
        """Cheapest first, each cut to the installed MW that its resource can't sell for the whole year."""
        rows = of_year(case["capacity_seasonal_offers"], year, "resource", "season")
        rows = rows.join(self._book.units, on="resource").sort("price", "resource", "season")
        offers = rows.select("resource", "season", "mw", "price", room=pl.col("installed_mw") - pl.col("accredited_mw"))
        return [
            row | {"mw": self._book.admit(row["season"], row["resource"], row["mw"], max(row["room"], 0))}
            for row in offers.iter_rows(named=True)
        ]

    def close(self, rows: dict[str, list[dict]]) -> None:
        """Give each pair's MW to the resource whose season it is, as an award of the base auction."""
        if not self._pairs:
            return
        book, sold = self._book, dict[tuple[str, str], float]()
        for name, pair in self._pairs.items():
            mw = book.sold.pop(name)
            sold |= {key: sold.get(key, 0) + mw for key in pair.items()}
        owners = dict(book.units.select("resource", "participant").iter_rows())
        price = {row["zone"]: row["price"] for row in rows["capacity_prices"] if row["auction"] == "base"}
        awards = {row["resource"]: row for row in rows["capacity_awards"] if row["auction"] == "base"}
        rows["capacity_seasonal_awards"] = []
        for (season, name), mw in sorted((key, round(mw, 6)) for key, mw in sold.items() if mw > 1e-6):
            unit = {"resource": name, "participant": owners[name], "zone": book.zone[name]}
            rows["capacity_seasonal_awards"].append(unit | {"season": season, "mw": mw})
            if season == self._now:
                book.sold[name] += mw
                if name in awards:
                    awards[name]["mw"] += mw
                else:
                    rows["capacity_awards"].append(unit | {"auction": "base", "mw": mw, "price": price[unit["zone"]]})
