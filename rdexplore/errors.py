"""The exceptions and the warning that rdexplore raises."""


class RDExploreError(ValueError):
    """Something the user can put right. The message names the cause and the remedy."""


class Cancelled(RDExploreError):
    """A progress callback asked a long call to stop."""


class RDExploreWarning(UserWarning):
    """A result was returned, but something about it needs the user's attention."""
