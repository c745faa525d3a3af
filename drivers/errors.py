"""The errors that drivers raise."""


class SettingError(ValueError):
    """A setting is wrong, or the design does not fit the chip. The message names the key and the remedy."""


class DeviceError(Exception):
    """The device is absent, busy, silent or refused. The bench adds what is known of its state."""

    wrote_nothing = False  # if set, the device is as it was, and the message says so


class ReplyTimeout(DeviceError):
    """The reply did not come in time. The link is still open, and the reply may yet arrive on it."""


class NothingWritten(DeviceError):
    """The device is busy or does not fit, and was left as it was."""

    wrote_nothing = True
