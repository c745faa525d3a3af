"""The native protocol of docs/reference/native-protocol.md, which the reference firmware speaks."""

from drivers.native.driver import NativeDriver, NativeSettings

__all__ = ["NativeDriver", "NativeSettings"]
