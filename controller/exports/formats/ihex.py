"""Intel HEX with 32-bit addresses, counted in bytes or, as Quartus counts them, in words."""

from controller.errors import InputError
from controller.exports.image import IMAGE_OPTIONS, base_address, build_image
from controller.exports.options import Options
from controller.project import Project

OPTIONS = IMAGE_OPTIONS | {"byte_order", "base_address", "addressing"}

_DATA, _END, _UPPER_ADDRESS = 0, 1, 4
_LINE_BYTES = 16
_MOST_RECORD_BYTES = 255


def render(project: Project, options: Options) -> str:
    image = build_image(project, options)
    if options.addressing == "words":
        data = image.to_bytes(options.byte_order or "big")
        address_bytes, record_addresses = image.layout.word_bytes, 1
        if address_bytes > _MOST_RECORD_BYTES:
            raise InputError(
                f"A record holds {_MOST_RECORD_BYTES} bytes at most. Give a smaller --word-bits."
            )
    else:
        data = image.to_bytes(options.byte_order)
        address_bytes, record_addresses = 1, _LINE_BYTES
    length = len(data) // address_bytes
    base = base_address(options, length)

    records = []
    done = upper_in_force = 0
    while done < length:
        upper, lower = divmod(base + done, 0x10000)
        if upper != upper_in_force:
            records.append(_record(_UPPER_ADDRESS, 0, upper.to_bytes(2, "big")))
            upper_in_force = upper
        count = record_addresses - lower % record_addresses  # aligned, so none crosses a 64 KiB boundary
        records.append(_record(_DATA, lower, data[done * address_bytes : (done + count) * address_bytes]))
        done += count
    return "".join(records) + _record(_END, 0, b"")


def _record(kind: int, address: int, data: bytes) -> str:
    body = bytes([len(data), *address.to_bytes(2, "big"), kind]) + data
    return f":{body.hex().upper()}{-sum(body) & 0xFF:02X}\n"
