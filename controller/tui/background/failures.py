"""Words for what went wrong aside, where an exception would reach no one."""

from controller.errors import BAD_INPUT, DeviceError


def explain(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "Out of memory. Use fewer elements or beams."
    return str(error) if isinstance(error, (*BAD_INPUT, DeviceError)) else f"{type(error).__name__}: {error}"
