"""Settings of the study of regulation and control performance."""

from pydantic import NonNegativeFloat, PositiveFloat

from data.settings.section import Section


class Balancing(Section):
    study: bool = False
    """Follow the day minute by minute, and score it. Changing any other setting of this section also turns it on."""
    noise_share: NonNegativeFloat = 0
    """Standard deviation of a random minute-to-minute swing added to load, as a share of it. Seeded by the day."""
    bias_share: PositiveFloat = 0.01
    """The area's frequency bias, in MW per 0.1 Hz, as a share of the day's peak load."""
    interconnection_bias_mw: PositiveFloat = 2000
    """The whole interconnection's, per 0.1 Hz. It counts as at least the area's."""
    one_minute_error_hz: PositiveFloat = 0.0228
    """CPS1's target for the root mean square of one-minute frequency errors."""
    ten_minute_error_hz: PositiveFloat = 0.0073
    """The same of ten-minute errors, which sets CPS2's limit."""

    @property
    def wanted(self) -> bool:
        return self.model_dump() != Balancing().model_dump()
