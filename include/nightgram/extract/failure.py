"""Why one address or page gave no text."""

from nightgram.errors import NightgramError


class Failure(NightgramError):
    """A page gave no text.

    `reason` is its drop reason. A `passing` failure is temporary, so the page is tried again on a later
    night.
    """

    def __init__(self, reason: str, detail: str = "", passing: bool = False) -> None:
        super().__init__(f"{reason} ({detail})" if detail else reason)
        self.reason = reason
        self.detail = detail
        self.passing = passing
