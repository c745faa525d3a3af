"""Warnings from library code. They go to the `beamctl` logger, which the command line prints."""

import logging

LOG = logging.getLogger("beamctl")


def warn(message: str) -> None:
    LOG.warning(message)
