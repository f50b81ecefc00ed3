"""Settings of credit."""

from typing import Annotated

from pydantic import PositiveFloat, PositiveInt

from data.settings.section import Section
from data.switches import has_rows

_CREDIT = has_rows("credit_accounts")


class Credit(Section):
    payment_days: Annotated[PositiveInt, _CREDIT] = 14
    """For how many days, its own included, a trading day's charges are unpaid."""
    virtual_price: Annotated[PositiveFloat, _CREDIT, has_rows("virtual_bids") | has_rows("spread_bids")] = 50
    """$/MWh: the cover that each MWh of virtual or spread bids needs."""
