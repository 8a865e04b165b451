# SPDX-License-Identifier: GPL-2.0
"""Random changes to bytes."""

BYTES = (0, 1, 4, 5, 6, 8, 17, 0x20, 0x40, 0x45, 0x46, 0x4f, 0x60, 0x7f, 0x80, 0xe0, 0xff)


def mutate(rnd, data, start=0, reach=64):
    """One to three changes, within so many bytes from start"""
    data = bytearray(data)
    for _ in range(1 + rnd.getrandbits(2) % 3):
        at = start + int(rnd.random() * min(reach, len(data) - start))
        if not 0 <= at < len(data):
            break
        how = rnd.getrandbits(4)
        if how < 5:
            data[at] ^= 1 << rnd.getrandbits(3)
        elif how < 8:
            data[at] = rnd.choice(BYTES)
        elif how < 10:
            data[at] = rnd.getrandbits(8)
        elif how < 12:
            data[at & ~1:(at & ~1) + 2] = (len(data) - at + rnd.randrange(-9, 9) & 0xffff
                                           ).to_bytes(2, "big")
        elif how == 12:
            del data[at:]
        elif how == 13:
            del data[at:at + rnd.randrange(1, 9)]
        elif how == 14:
            data[at:at] = rnd.randbytes(rnd.randrange(1, 9))
        else:
            data += bytes(rnd.randrange(64))
    return bytes(data)
