"""The settings of `market.toml`, as one typed model."""

from datetime import date
from typing import Any, Literal

from pydantic import ValidationInfo, field_validator, model_validator

from data.settings.ac import Ac
from data.settings.balancing import Balancing
from data.settings.bids import Bids, Costs, Hydro, Mitigation
from data.settings.capacity import Capacity, Contracts
from data.settings.credit import Credit
from data.settings.designs import Design, with_preset
from data.settings.engine import Network, Solver
from data.settings.files import Files
from data.settings.forward import Adequacy, Crr
from data.settings.forward_reserve import ForwardReserve
from data.settings.prices import Penalties, Pricing, Reserves
from data.settings.runs import DayAhead, RealTime, Ruc
from data.settings.scarcity import Ordc, PenaltyFactors, Regulation
from data.settings.section import Section
from data.settings.settlement import Settlement
from data.settings.strategies import Strategies
from data.settings.uncertainty import Uncertainty


class Settings(Section):
    format: Literal[1] = 1
    """The case's format version."""
    name: str
    """The case's name."""
    timezone: str
    """IANA time zone of the trading day, and of times without an offset."""
    first_day: date
    """The day that the resources' initial state is for."""
    design: Design = "caiso"
    """A preset of the settings below. Any that is given overrides it."""
    network: Network = Network()
    bids: Bids = Bids()
    costs: Costs = Costs()
    strategies: Strategies = Strategies()
    hydro: Hydro = Hydro()
    mitigation: Mitigation = Mitigation()
    day_ahead: DayAhead = DayAhead()
    ruc: Ruc = Ruc()
    real_time: RealTime = RealTime()
    reserves: Reserves = Reserves()
    forward_reserve: ForwardReserve = ForwardReserve()
    regulation: Regulation = Regulation()
    pricing: Pricing = Pricing()
    ordc: Ordc = Ordc()
    penalty_factors: PenaltyFactors = PenaltyFactors()
    settlement: Settlement = Settlement()
    balancing: Balancing = Balancing()
    credit: Credit = Credit()
    crr: Crr = Crr()
    adequacy: Adequacy = Adequacy()
    capacity: Capacity = Capacity()
    contracts: Contracts = Contracts()
    penalties: Penalties = Penalties()
    solver: Solver = Solver()
    ac: Ac = Ac()
    uncertainty: Uncertainty = Uncertainty()
    files: Files = Files()

    @model_validator(mode="before")
    @classmethod
    def _fill_from_design(cls, values: Any) -> Any:
        return with_preset(values) if isinstance(values, dict) else values

    @field_validator("ruc")
    @classmethod
    def _suits_sequence(cls, ruc: Ruc, given: ValidationInfo) -> Ruc:
        ruc.check_against(given.data.get("day_ahead", DayAhead()))
        return ruc

    @field_validator("settlement")
    @classmethod
    def _has_opportunity_costs(cls, rules: Settlement, given: ValidationInfo) -> Settlement:
        if rules.lost_opportunity in ("day-ahead", "both"):
            ahead, ruc = given.data.get("day_ahead", DayAhead()), given.data.get("ruc", Ruc())
            if not given.data.get("pricing", Pricing()).lost_opportunity:
                raise ValueError("lost_opportunity pays what pricing.lost_opportunity works out. Set that to true")
            if ahead.lookahead_hours or (ahead.sequence == "ruc-ifm" and ruc.horizon_hours > 24):
                raise ValueError('lost_opportunity would pay for the look-ahead too. Drop that, or write "real-time"')
        return rules

    def stated(self) -> dict[str, Any]:
        """What `market.toml` must hold to give these settings: all that differs from the design's preset."""
        preset = Settings(name=self.name, timezone=self.timezone, first_day=self.first_day, design=self.design)
        values = self.model_dump(exclude_defaults=True)
        for name, section in self:
            if isinstance(section, Section):
                usual = getattr(preset, name).model_dump()
                values[name] = {key: value for key, value in section.model_dump().items() if value != usual[key]}
        return {name: value for name, value in values.items() if value != {}}
