"""Which of a design's codes a chip's state is."""

from sim.device import Hardware


def codes_by_state(hardware: Hardware, chip_bits: int) -> dict[int, dict[int, int]]:
    """Return, for each channel with an element, the code of each state or raw word that the design uses."""
    stride = 2 ** max(0, chip_bits - hardware.bits)  # a coarser design uses every so many states
    even = {code * stride: code for code in range(hardware.code_count)}
    if not hardware.settings:
        return dict.fromkeys(hardware.channels, even)
    return {
        channel: {_word(text.strip().lower()): code for code, text in enumerate(texts)}
        for channel, texts in zip(hardware.channels, hardware.settings, strict=True)
    }


def _word(text: str) -> int:
    return int(text, 0) if text.startswith(("0x", "0b")) else round(float(text))
