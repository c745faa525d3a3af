"""The error that synthesis raises."""


class DesignError(ValueError):
    """The design asks for something that can't be built or computed. The message names the key."""
