"""Why one address or page gave no text."""

from nightgram.errors import NightgramError


class Failure(NightgramError):
    """`reason` is the name that the page is counted under. A passing failure is worth another night."""

    def __init__(self, reason: str, detail: str = "", passing: bool = False) -> None:
        super().__init__(f"{reason} ({detail})" if detail else reason)
        self.reason = reason
        self.detail = detail
        self.passing = passing
