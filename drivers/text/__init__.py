"""Any ASCII or SCPI box, described by templates in the design file."""

from drivers.text.driver import TextDriver

__all__ = ["TextDriver"]
