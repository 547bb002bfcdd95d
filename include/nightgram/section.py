"""What every table of `nightgram.toml` has in common."""

from pydantic import BaseModel, ConfigDict


class Section(BaseModel):
    """A field's description becomes its comment in a new `nightgram.toml`."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)
