# SPDX-License-Identifier: GPL-2.0
"""LISP control messages, written from RFC 9301 and RFC 8060 and sharing nothing with lispd.

Addresses and prefixes are strings. The decoder is strict: it fails the test on a byte too
many or too few, and on a wrong length or checksum.
"""

import struct
from types import SimpleNamespace

from . import packet
from .ktap import Failure, eq

PORT = 4342
REQUEST, REPLY, REGISTER, NOTIFY, NOTIFY_ACK, ECM = 1, 2, 3, 4, 5, 8
NO_ACTION, NATIVE, SEND_REQUEST, DROP, DROP_POLICY, DROP_AUTH = range(6)
SHA1, SHA256, HKDF = 1, 2, 3
LCAF = 16387

# Letters, by their bit in the first word
_FLAGS = {
    REQUEST: {"A": 4, "M": 5, "P": 6, "S": 7, "p": 8, "s": 9, "L": 17, "D": 18},
    REPLY: {"P": 4, "E": 5, "S": 6},
    REGISTER: {"P": 4, "S": 5, "I": 6, "E": 19, "T": 20, "a": 21, "M": 23},
    NOTIFY: {"I": 4},
    NOTIFY_ACK: {"I": 4},
}
_SALTS = {REGISTER: b"Map-Register Authentication", NOTIFY: b"Map-Notify Authentication",
          NOTIFY_ACK: b"Map-Notify-Ack Authentication"}


def lcaf(kind, body, reserved=0):
    return struct.pack("!HHBBH", LCAF, 0, kind, reserved, len(body)) + body


def address(text):
    """None is AFI 0, and bytes are taken as they are."""
    if text is None or isinstance(text, bytes):
        return text or bytes(2)
    return struct.pack("!H", {4: 1, 6: 2}[packet.family_of(text)]) + packet.pack_address(text)


def path(*hops):
    """An Explicit Locator Path of (address, flags)"""
    return lcaf(10, b"".join(struct.pack("!H", flags) + address(hop) for hop, flags in hops))


def source_dest(source, destination):
    """A Source/Dest key, to stand wherever a prefix does"""
    return f"{destination}<{source}"


def _eid(prefix, instance, instance_mask):
    """The mask length and the address. With an instance_mask, instance 0 is wrapped too."""
    prefix, _, source = prefix.partition("<")
    text, _, length = prefix.partition("/")
    encoded = address(text)
    if source:
        source, source_length = source.split("/")
        encoded = lcaf(12, bytes([0, 0, int(source_length), int(length)]) + address(source)
                       + encoded)
    if instance or instance_mask is not None:
        encoded = lcaf(2, struct.pack("!I", instance) + encoded,
                       32 if instance_mask is None else instance_mask)
    return int(length or {4: 32, 6: 128}[packet.family_of(text)]), encoded


def locator(rloc, priority=1, weight=100, flags="LR"):
    bits = sum(bit for letter, bit in zip("LpR", (4, 2, 1)) if letter in flags)
    return struct.pack("!BBBBH", priority, weight, 255, 0, bits) + address(rloc)


def record(prefix, *locators, ttl=10, action=0, instance=0, instance_mask=None, version=0):
    """A locator is an address, or the bytes from locator()."""
    length, eid = _eid(prefix, instance, instance_mask)
    return (struct.pack("!IBBHH", ttl, len(locators), length, action << 13 | 1 << 12, version)
            + eid + b"".join(x if isinstance(x, bytes) else locator(x) for x in locators))


def _head(kind, flags, count, nonce, extra=0):
    word = sum(1 << 31 - _FLAGS[kind][letter] for letter in flags)
    return struct.pack("!IQ", kind << 28 | word | extra | count, nonce)


def request(nonce, eids, itr_rlocs, flags="", source=None, instance=0, instance_mask=None,
            piggyback=b""):
    questions = (_eid(eid, instance, instance_mask) for eid in eids)
    return (_head(REQUEST, flags + "M" * bool(piggyback), len(eids), nonce, len(itr_rlocs) - 1 << 8)
            + address(source) + b"".join(map(address, itr_rlocs))
            + b"".join(bytes([0, length]) + eid for length, eid in questions) + piggyback)


def reply(nonce, *records, flags=""):
    return _head(REPLY, flags, len(records), nonce) + b"".join(records)


def _mac(data, key, algorithm):
    """RFC 9301 5.6, of data whose MAC is zeroes. RFC 5869 takes two steps for 32 bytes."""
    import hmac
    key = key.encode()
    if algorithm == HKDF:
        extracted = hmac.digest(_SALTS[data[0] >> 4], data[4:12] + key, "sha256")
        key = hmac.digest(extracted, b"\x01", "sha256")
    return hmac.digest(key, data, "sha1" if algorithm == SHA1 else "sha256")


def authenticated(kind, nonce, records, key, algorithm=SHA256, key_id=0, flags="", xtr_id=None,
                  mac_size=None, trailer=b""):
    """A Map-Register, Map-Notify or Map-Notify-Ack"""
    if mac_size is None:
        mac_size = {0: 0, SHA1: 20}.get(algorithm, 32)
    if xtr_id is not None:
        flags, trailer = flags + "I", xtr_id.to_bytes(16, "big") + bytes(8)
    head = (_head(kind, flags, len(records), nonce)
            + struct.pack("!BBH", key_id, algorithm, mac_size))
    tail = b"".join(records) + trailer
    return head + _mac(head + bytes(mac_size) + tail, key, algorithm)[:mac_size] + tail


def _sum(data):
    total = sum(struct.unpack(f"!{(len(data) + 1) // 2}H", data + bytes(len(data) % 2)))
    return total % 0xffff or 0xffff


def ecm(payload, source, destination, port, checksum=True, hop_limit=64):
    ends = packet.pack_address(source) + packet.pack_address(destination)
    size = 8 + len(payload)
    udp = struct.pack("!HHHH", port, PORT, size, 0) + payload
    if checksum:
        value = 0xffff - _sum(ends + struct.pack("!HH", 17, size) + udp) or 0xffff
        udp = udp[:6] + struct.pack("!H", value) + udp[8:]
    if packet.family_of(destination) == 6:
        ip = struct.pack("!IHBB", 6 << 28, size, 17, hop_limit) + ends
    else:
        ip = struct.pack("!BBHIBB", 0x45, 0, 20 + size, 0, hop_limit, 17)
        ip += struct.pack("!H", 0xffff - _sum(ip + ends)) + ends
    return struct.pack("!I", ECM << 28) + ip + udp


class _Reader:
    def __init__(self, data):
        self.data = data

    def take(self, size):
        if size > len(self.data):
            raise Failure("the message is truncated")
        taken, self.data = self.data[:size], self.data[size:]
        return taken

    def unpack(self, layout):
        return struct.unpack(layout, self.take(struct.calcsize(layout)))

    def address(self):
        """A string, None, or the bytes of a whole LCAF"""
        afi, = self.unpack("!H")
        if afi == LCAF:
            head = self.take(6)
            return struct.pack("!H", afi) + head + self.take(int.from_bytes(head[4:], "big"))
        return packet.unpack_address(self.take({1: 4, 2: 16}[afi])) if afi else None

    def eid(self):
        """The address, the instance, and the instance's mask length if it was wrapped.
        source is then that of a Source/Dest key, or None."""
        value, self.source = self.address(), None
        if not isinstance(value, bytes):
            return value, 0, None
        inner = _Reader(value[8:])
        if value[4] == 12:
            _, length, _ = inner.unpack("!HBB")
            self.source = f"{inner.address()}/{length}"
            result = inner.address(), 0, None
        else:
            eq(value[4], 2, "the LCAF type of an EID")
            instance, = inner.unpack("!I")
            result = inner.address(), instance, value[5]
        eq(inner.data, b"", "the rest of an LCAF")
        return result

    def question(self):
        _, length = self.unpack("!BB")
        eid, instance, mask = self.eid()
        return SimpleNamespace(eid=f"{eid}/{length}", instance=instance, instance_mask=mask)

    def locator(self):
        priority, weight, _, _, bits = self.unpack("!BBBBH")
        flags = "".join(letter for letter, bit in zip("LpR", (4, 2, 1)) if bits & bit)
        return SimpleNamespace(priority=priority, weight=weight, flags=flags, rloc=self.address())

    def record(self):
        start = self.data
        ttl, count, length, bits, version = self.unpack("!IBBHH")
        eid, instance, mask = self.eid()
        locators = [self.locator() for _ in range(count)]
        return SimpleNamespace(
            eid=f"{eid}/{length}", instance=instance, instance_mask=mask, ttl=ttl,
            source=self.source, action=bits >> 13, authoritative=bool(bits & 1 << 12),
            version=version, locators=locators, rlocs=[each.rloc for each in locators],
            data=start[:len(start) - len(self.data)])


def _decode_ecm(data):
    family = data[4] >> 4
    ip, udp = data[4:{4: 24, 6: 44}[family]], data[{4: 24, 6: 44}[family]:]
    ends = ip[12:] if family == 4 else ip[8:]
    sport, dport, size, checksum = struct.unpack_from("!HHHH", udp)
    eq(size, len(udp), "the inner UDP length")
    if family == 4:
        eq((_sum(ip), int.from_bytes(ip[2:4], "big")), (0xffff, 20 + size), "the inner header")
    else:
        eq(int.from_bytes(ip[4:6], "big"), size, "the inner payload length")
    eq((bool(checksum), _sum(ends + struct.pack("!HH", 17, size) + udp)), (True, 0xffff),
       "the inner UDP checksum")
    message = decode(udp[8:])
    message.ecm = SimpleNamespace(
        source=packet.unpack_address(ends[:len(ends) // 2]), sport=sport, dport=dport,
        destination=packet.unpack_address(ends[len(ends) // 2:]),
        hop_limit=ip[8 if family == 4 else 7])
    return message


def decode(data):
    """For an ECM, the message inside it, with the inner headers as its ecm."""
    if data[0] >> 4 == ECM:
        return _decode_ecm(data)
    reader = _Reader(data)
    word, nonce = reader.unpack("!IQ")
    kind, count = word >> 28, word & 0xff
    flags = "".join(letter for letter, bit in _FLAGS[kind].items() if word & 1 << 31 - bit)
    message = SimpleNamespace(type=kind, flags=flags, nonce=nonce, data=data, ecm=None)
    if kind == REQUEST:
        message.source = reader.eid()[0]
        message.itr_rlocs = [reader.address() for _ in range((word >> 8 & 31) + 1)]
        message.questions = [reader.question() for _ in range(count)]
        count = int("M" in flags)
    elif kind != REPLY:
        message.key_id, message.algorithm, size = reader.unpack("!BBH")
        message.mac = reader.take(size)
    message.records = [reader.record() for _ in range(count)]
    message.xtr_id = int.from_bytes(reader.take(24)[:16], "big") if "I" in flags else None
    eq(reader.data, b"", "bytes after the message")
    return message


def verify(message, key):
    """Fail unless the message has the whole digest that the key gives."""
    data = message.data[:16] + bytes(len(message.mac)) + message.data[16 + len(message.mac):]
    eq(message.mac, _mac(data, key, message.algorithm), "the MAC")
