"""ADAR1000 chips on SPI."""

from drivers.bus.banks.adar1000.bank import AdarBank

BANK = AdarBank
