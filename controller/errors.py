"""The errors that reach users, and the exit status of each."""

from drivers.errors import DeviceError, SettingError
from synth.errors import DesignError

__all__ = [
    "BAD_INPUT",
    "EXIT_BAD_INPUT",
    "EXIT_DEVICE",
    "EXIT_MISSED",
    "DeviceError",
    "InputError",
    "SearchEnded",
]

EXIT_MISSED = 1
EXIT_BAD_INPUT = 2
EXIT_DEVICE = 3


class InputError(ValueError):
    """A file or an argument is wrong. The message names the file, the key or line, and the remedy."""


class SearchEnded(DeviceError):
    """A live search gave way to a newer request, or ran out of time. The device is as it was."""


BAD_INPUT = (InputError, DesignError, SettingError)
