"""Date windows that narrow where a provider refuses them, and widen again where it does not."""

from datetime import UTC, datetime, timedelta

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MAX_DELAY = 16


class Windows:
    """The window to ask for next, on the way from `since` to an end. Both bounds are inclusive.

    Each window begins where the last one ended, since some providers take `until` for the start of its day.
    """

    def __init__(self, since: datetime, until: datetime | None = None) -> None:
        """`until` is the end of the first window. Without it, that reaches as far as it can."""
        self._since = self._until = since
        self._span = until - since if until else None
        self._unit = timedelta(days=1)
        self._has_widened = False
        # How many windows must pass before a wider one is tried, and how many are left of those.
        self._delay = self._left = 1

    def current(self, end: datetime, unit: timedelta) -> tuple[datetime, datetime]:
        """`unit` is the provider's granularity."""
        self._unit = unit
        self._since = self.floor(self._since)
        until = end if self._span is None else self._since + min(self._span, end - self._since)
        self._until = max(self.floor(until), self._since)
        return self._since, self._until

    def floor(self, moment: datetime) -> datetime:
        return moment - (moment - _EPOCH) % self._unit

    def narrow(self) -> bool:
        """After a refusal. False if the window is as narrow as can be."""
        span = self._until - self._since
        if self._has_widened:
            # Some providers limit the span and not the hits, so a wider window is tried ever more rarely.
            self._span, self._delay = span / 2, min(2 * self._delay, _MAX_DELAY)
        else:
            self._span = span / 4
        self._has_widened, self._left = False, self._delay
        return bool(span)

    def advance(self) -> None:
        span = self._until - self._since
        self._since = self._until if span else self._until + self._unit
        if self._has_widened:
            self._delay = 1
        self._left -= 1
        self._has_widened = self._left <= 0
        self._span = max(2 * span, self._unit) if self._has_widened else span
