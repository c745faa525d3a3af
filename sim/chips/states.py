"""Which of a design's codes a chip's state is."""

from sim.device import Hardware


def codes_by_state(hardware: Hardware, chip_bits: int) -> dict[int, dict[int, int]]:
    """Return, for each channel with an element, the code of each state or raw word that the design uses."""
    stride = 2 ** max(0, chip_bits - hardware.bits)  # a coarser design uses every so many states
    even = {code * stride: code for code in range(hardware.code_count)}
    if not hardware.settings:
        return dict.fromkeys(hardware.channels, even)
    return {
        channel: {round(setting_value(text)): code for code, text in enumerate(texts)}
        for channel, texts in zip(hardware.channels, hardware.settings, strict=True)
    }


def setting_value(text: str) -> float:
    """Raise ValueError for a setting that is no number."""
    return int(text, 0) if text.strip().lower().startswith(("0x", "0b")) else float(text)
