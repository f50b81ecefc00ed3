"""The base of every section of `market.toml`, and the kinds of value that they share."""

from typing import Annotated

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field


def _in_order(hours: tuple[int, int]) -> tuple[int, int]:
    if not 0 <= hours[0] < hours[1] <= 24:
        raise ValueError("give two hours from 0 to 24, the earlier first, as [6, 22]")
    return hours


Hours = Annotated[tuple[int, int], AfterValidator(_in_order)]
Share = Annotated[float, Field(ge=0, le=1)]
Identifier = Annotated[str, BeforeValidator(lambda value: str(value) if isinstance(value, int) else value)]


class Section(BaseModel):
    """Unknown keys are refused, and each setting's docstring is its description."""

    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True, allow_inf_nan=False)
