"""ADAR1000s behind Linux's driver and an iiod server, and Analog Devices' CN0566 Phaser kit among them."""

from drivers.phaser.driver import IiodDriver, PhaserDriver

__all__ = ["IiodDriver", "PhaserDriver"]
