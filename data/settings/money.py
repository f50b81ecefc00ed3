"""Settings of settlement, CRRs and resource adequacy."""

from typing import Literal

from data.settings.section import Section


class Settlement(Section):
    design: Literal["standard"] = "standard"
    """Day-ahead, FMM and RTD."""
    uplift: Literal["demand"] = "demand"
    """Who funds bid cost recovery."""
