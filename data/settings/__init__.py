"""The settings of `market.toml`, as one typed model."""

from datetime import date
from typing import Literal

from data.settings.ac import Ac
from data.settings.bids import Bids, Mitigation
from data.settings.engine import Network, Solver
from data.settings.files import Files
from data.settings.forward import Adequacy, Crr
from data.settings.prices import Penalties, Pricing, Reserves
from data.settings.runs import DayAhead, RealTime, Ruc
from data.settings.section import Section
from data.settings.settlement import Settlement


class Settings(Section):
    format: Literal[1] = 1
    """The case's format version."""
    name: str
    """The case's name."""
    timezone: str
    """IANA time zone of the trading day, and of times without an offset."""
    first_day: date
    """The day that the resources' initial state is for."""
    design: Literal["caiso"] = "caiso"
    """A preset of the settings below."""
    network: Network = Network()
    bids: Bids = Bids()
    mitigation: Mitigation = Mitigation()
    day_ahead: DayAhead = DayAhead()
    ruc: Ruc = Ruc()
    real_time: RealTime = RealTime()
    reserves: Reserves = Reserves()
    pricing: Pricing = Pricing()
    settlement: Settlement = Settlement()
    crr: Crr = Crr()
    adequacy: Adequacy = Adequacy()
    penalties: Penalties = Penalties()
    solver: Solver = Solver()
    ac: Ac = Ac()
    files: Files = Files()
