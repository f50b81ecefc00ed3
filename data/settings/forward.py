"""Settings of CRRs and resource adequacy."""

from typing import Annotated, Literal

from pydantic import Field, NonNegativeFloat, PositiveInt

from data.settings.section import Hours, Section, Share
from data.switches import ALWAYS, has_rows, is_true, one_of

SHOWINGS = is_true("adequacy.showings")
_NOMINATED = has_rows("crr_nominations")
_RELEASED = _NOMINATED | has_rows("crr_bids")
_HELD = _RELEASED | has_rows("crrs")
_REQUIRED = has_rows("ra_requirements")
_PLANNED = _REQUIRED | has_rows("local_requirements") | has_rows("supply_plans")
_ELIGIBILITY = has_rows("crr_eligibility")

Month = Annotated[int, Field(ge=1, le=12)]


class Crr(Section):
    allocation: Annotated[Literal["least-squares", "most-mw", "pro-rata"], _NOMINATED] = "least-squares"
    """How nominations that don't fit are cut."""
    allocated: Annotated[Literal["crrs", "arrs"], _NOMINATED] = "crrs"
    """Allocations give CRRs, or auction revenue rights, which are paid their path's price in the auction."""
    tiers: Annotated[Literal["shares", "stages"], _NOMINATED] = "shares"
    """Tiers open `tier_shares` of an entity's load, or are PJM's stages 1A and 1B and the three rounds of stage 2."""
    season_months: Annotated[Literal[3, 6, 12], _RELEASED] = 3
    """The length of a season. At 12, the seasonal rounds are annual."""
    first_month: Annotated[Month, _RELEASED | one_of("crr.shortfall", "planning-period")] = 1
    """The month in which the year's first season, and a planning period, starts."""
    auction_rounds: Annotated[int, Field(ge=1, le=12), _RELEASED] = 1
    """Rounds of the seasonal auction. Each releases an equal part of the capacity."""
    long_term_capacity: Annotated[Share, _NOMINATED] = 0.6
    """Share of each limit released to long-term rights."""
    seasonal_capacity: Annotated[Share, _RELEASED] = 0.65
    """Share released by the end of the seasonal auction."""
    monthly_capacity: Annotated[Share, _RELEASED] = 1
    """Share released by the end of the monthly auction."""
    long_term_years: Annotated[PositiveInt, _NOMINATED] = 10
    """Years in which a long-term right holds for its season."""
    long_term_eligibility: Annotated[Share, _NOMINATED, _ELIGIBILITY] = 0.5
    """Share of an entity's load that its long-term rights may cover."""
    seasonal_eligibility: Annotated[Share, _NOMINATED, _ELIGIBILITY] = 0.75
    """Share that its long-term and seasonal rights may cover. With monthly ones they may cover all."""
    tier_shares: Annotated[tuple[Share, ...], _NOMINATED, _ELIGIBILITY] = (0.5, 0.75)
    """Share of an entity's eligibility open by tier 1, 2 and so on. The last tier with nominations opens all."""
    load_quantile: Annotated[Share, _NOMINATED, _ELIGIBILITY] = 0.995
    """The point of its load duration curve that an entity's eligibility is read from."""
    outage_share: Annotated[float, Field(gt=0, le=1), _RELEASED] = 0.5
    """The feasibility test includes planned outages that last this share of the term."""
    on_peak_hours: Annotated[Hours, _HELD] = (6, 22)
    """Local hours that are on-peak, Monday to Saturday."""
    shortfall: Annotated[Literal["demand", "short-pay", "short-pay-refund", "planning-period"], ALWAYS] = "demand"
    """Who covers a deficit: measured demand, or holders: monthly, at once for a refund, or yearly as in PJM."""
    virtual_cap: Annotated[bool, _HELD, has_rows("virtual_bids") | has_rows("spread_bids")] = False
    """A right earns nothing where its holder's virtual bids load its path, and real time is less congested."""
    virtual_cap_share: Annotated[Share, is_true("crr.virtual_cap")] = 0.75
    """How much of the right's flow, MW for MW, a virtual position must repeat to count."""
    fund_cap: Annotated[NonNegativeFloat, one_of("crr.shortfall", "short-pay-refund")] = 0
    """$. The most of the months' surpluses that is kept back for later refunds."""


class Adequacy(Section):
    showings: bool = True
    """RA plans are validated, and create a duty. Off, there is no backstop and no incentive either."""
    reserve_margin: Annotated[NonNegativeFloat, SHOWINGS, _REQUIRED] = 0.15
    """What an entity needs above its peak."""
    annual_share: Annotated[Share, SHOWINGS, _PLANNED] = 0.9
    """Share of the system and flexible needs due in the annual showing. Local needs are due in full."""
    peak_share: Annotated[Share, SHOWINGS, _REQUIRED] = 0.5
    """The most of a flexible need that the peak and super-peak categories may meet together."""
    super_peak_share: Annotated[Share, SHOWINGS, _REQUIRED] = 0.05
    """The most that the super-peak category may meet."""
    base_hours: Annotated[Hours, SHOWINGS, _PLANNED] = (5, 22)
    """Local hours in which base flexible capacity must offer."""
    peak_hours: Annotated[Hours, SHOWINGS, _PLANNED] = (15, 20)
    """The same for peak capacity, and for super-peak capacity on business days."""
    backstop: Annotated[Literal["entity", "collective", "none"], SHOWINGS, _PLANNED] = "entity"
    """The backstop buys every entity's deficiency, only what all together lack, or nothing."""
    soft_cap: Annotated[NonNegativeFloat, SHOWINGS, _PLANNED] = 7340
    """$/MW-month. Backstop offers are cut to this, and missing ones are inserted at it."""
    assessment_hours: Annotated[Hours, SHOWINGS, _PLANNED] = (16, 21)
    """Local hours of business days over which availability is measured."""
    availability_standard: Annotated[Share, SHOWINGS, _PLANNED] = 0.965
    """The availability expected of an RA resource."""
    availability_band: Annotated[Share, SHOWINGS, _PLANNED] = 0.02
    """Within this of the standard, nothing is charged or paid."""
    incentive_share: Annotated[NonNegativeFloat, SHOWINGS, _PLANNED] = 0.6
    """The price of missing availability, as a share of the soft cap."""
    incentive_cap: Annotated[NonNegativeFloat, SHOWINGS, _PLANNED] = 3
    """Payments for availability are at most this many times that price."""
