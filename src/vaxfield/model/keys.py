"""The keys of a scenario file, each with its type and range."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

MOST_GROUPS = 1000


def _number(value: Any) -> Any:
    if isinstance(value, bool | str):  # pydantic would take true for 1
        raise ValueError("must be a number, without quotes")
    return value


Number = Annotated[float, BeforeValidator(_number)]
Whole = Annotated[int, BeforeValidator(_number), Field(le=10**12)]
Share = Annotated[Number, Field(ge=0, le=1)]
Risk = Annotated[Number, Field(ge=0, lt=1)]
Rate = Annotated[Number, Field(ge=0, le=1e9)]
Span = Annotated[Number, Field(ge=1e-9, le=1e9)]


class Keys(BaseModel):
    """A table in which an unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True)


class ResponseKeys(Keys):
    share: Share
    susceptibility: Rate = 1.0
    infectivity: Rate = 1.0


class VaccineKeys(Keys):
    action: Literal["leaky", "all-or-nothing", "infectiousness"] | None = None
    efficacy: Share | None = None
    responses: list[ResponseKeys] | None = Field(None, max_length=50)


class PeriodKeys(Keys):
    mean: Span = 1.0
    cv: Annotated[Number, Field(ge=0, le=10)] = 1.0


class DiseaseKeys(Keys):
    infectious_period: PeriodKeys = PeriodKeys()
    r0: Rate | None = None


class GroupKeys(Keys):
    name: str | None = None
    size: Annotated[Whole, Field(ge=1)]
    coverage: Share = 0.0
    contact_rate: Rate | None = None
    mixing: list[Share] | None = None
    infected: Annotated[Whole, Field(ge=0)] = 0
    infectious_mean: Span | None = None
    susceptibility: Rate = 1.0
    infectivity: Rate = 1.0
    vaccine: VaccineKeys | None = None


class ContactKeys(Keys):
    file: str | None = None
    matrix: list[list[Rate]] | None = None
    rows: Literal["participant", "contact"] = "participant"
    scale: Rate = 1.0


class ScenarioKeys(Keys):
    version: Literal[1] = Field(1, alias="schema")
    introductions: Annotated[Whole, Field(ge=0, le=10**6)] | None = None
    vaccine: VaccineKeys | None = None
    disease: DiseaseKeys = DiseaseKeys()
    groups: list[GroupKeys] | None = Field(None, min_length=1, max_length=MOST_GROUPS)
    contacts: ContactKeys | None = None
