"""How large a request may be. Each limit is an IRSLINK_* variable."""

from pydantic import Field
from pydantic_settings import BaseSettings, SettingsConfigDict

from irslink.errors import InputError


class Limits(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="IRSLINK_", env_ignore_empty=True, frozen=True)

    max_body_bytes: int = Field(64_000_000, gt=0, description="Size of a request's body.")
    max_nesting: int = Field(32, gt=0, le=200, description="Depth of JSON arrays and objects.")
    max_json_values: int = Field(5_000_000, gt=0, description="Values in a JSON body.")
    max_elements: int = Field(500_000_000, gt=0, description="Elements of a surface.")
    max_samples: int = Field(1_000_000, gt=0, description="Samples of a budget, or of one pass.")
    max_satellites: int = Field(50_000, gt=0, description="Satellites in an orbit text.")
    max_orbit_lines: int = Field(2_500_000, gt=0, description="Lines of an orbit text.")
    max_window_days: float = Field(366, gt=0, description="Length of a time window.")
    max_answer_bytes: int = Field(500_000_000, gt=0, description="Size of an answer, as estimated beforehand.")

    def check(self, name: str, amount: float, field: str, what: str, cure: str) -> None:
        """`what` is the plural that follows the amount, such as "samples"."""
        if amount > (limit := getattr(self, name)):
            message = f"That is {amount:,.0f} {what}, past the limit of {limit:,.0f} (IRSLINK_{name.upper()}). {cure}"
            raise InputError(field, message)
