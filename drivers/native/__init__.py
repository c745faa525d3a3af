"""The native protocol of docs/native-protocol.md, which the reference firmware speaks."""

from drivers.native.driver import NativeDriver, NativeSettings

__all__ = ["NativeDriver", "NativeSettings"]
