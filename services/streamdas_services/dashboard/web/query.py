"""What a request may ask for, and the ways in which it can come to nothing."""

from typing import Annotated, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

Pixels = Annotated[int, Field(ge=2, le=4096)]
Count = Annotated[int, Field(ge=0, le=2**31)]


class Waiting(Exception):
    """No fault: there is nothing to show yet, and the message says what it waits for."""


class NotMeasured(Waiting):
    """The same, with no reason known here."""

    def __init__(self) -> None:
        super().__init__("This has not been measured yet.")


class Absent(Exception):
    """The event, alert or table that is named does not exist."""


class Unfit(Exception):
    """The parameters are each valid, but do not fit what is asked of."""


class Query(BaseModel):
    """A request's parameters, from its path and its query string."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Page(Query):
    limit: Count = Field(default=100, le=100_000)
    offset: Count = 0


class Screen(Query):
    """A stretch of cable, and the room that there is to draw it."""

    start_m: float = float("-inf")
    end_m: float = float("inf")
    width: Pixels = 800
    height: Pixels = 400

    @model_validator(mode="after")
    def _forwards(self) -> Self:
        if self.start_m >= self.end_m:
            raise ValueError("start_m must be less than end_m")
        return self
