"""Analog Devices' CN0566 Phaser kit, through the iiod server on its Raspberry Pi."""

from drivers.phaser.driver import PhaserDriver

__all__ = ["PhaserDriver"]
