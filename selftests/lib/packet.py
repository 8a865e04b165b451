# SPDX-License-Identifier: GPL-2.0
"""Building and parsing packets, from the RFCs and with none of the product's code.

    inner = IP("10.1.0.2", "10.2.0.2", ICMP.echo(4), ttl=9)
    data = bytes(IP("192.0.2.1", "198.51.100.1", UDP(5000, 4341, LISP(inner, instance=7))))
    parse(data).inner.ttl == 9

Any payload may be bytes. Lengths and checksums are computed unless they are given;
parse() fills in all of them, so set them to None to rebuild a changed packet.
"""

import socket
import struct

DATA_PORT = 4341
CONTROL_PORT = 4342
PROTO_ICMP, PROTO_TCP, PROTO_UDP, PROTO_FRAGMENT, PROTO_ICMP6, PROTO_NONE = 1, 6, 17, 44, 58, 59
NOT_ECT, ECT_1, ECT_0, CE = range(4)

# ICMP types, by family
ECHO_REQUEST = {4: 8, 6: 128}
ECHO_REPLY = {4: 0, 6: 129}
UNREACHABLE = {4: 3, 6: 1}
TIME_EXCEEDED = {4: 11, 6: 3}
TOO_BIG = {4: (3, 4), 6: (2, 0)}  # type and code


def family_of(address):
    return 6 if ":" in address else 4


def pack_address(address):
    return socket.inet_pton(socket.AF_INET6 if ":" in address else socket.AF_INET, address)


def unpack_address(data):
    return socket.inet_ntop(socket.AF_INET6 if len(data) == 16 else socket.AF_INET, data)


def checksum(data):
    """RFC 1071. Adding 16-bit words with end-around carry is a remainder by 0xffff."""
    number = int.from_bytes(data + b"\0" * (len(data) % 2), "big")
    return 0xffff - (number % 0xffff or (0xffff if number else 0))


def _given(value, default):
    return default if value is None else value


class _Header:
    def __repr__(self):
        fields = ", ".join(f"{name}={value!r:.400}" for name, value in vars(self).items())
        return f"{type(self).__name__}({fields})"


class IP(_Header):
    """IPv4 (RFC 791) or IPv6 (RFC 8200), according to the addresses.

    options are IPv4's. offset (in bytes) or mf makes a fragment, in IPv6 with a
    Fragment header. length is that of the whole packet in both families.
    """

    def __init__(self, src, dst, payload=b"", *, proto=None, ttl=64, tos=0, flow_label=0,
                 ident=0, df=False, mf=False, offset=0, options=b"", length=None, checksum=None):
        self.family, self.src, self.dst = family_of(src), src, dst
        usual = {UDP: PROTO_UDP, ICMP: PROTO_ICMP if self.family == 4 else PROTO_ICMP6}
        self.proto = _given(proto, usual.get(type(payload), PROTO_NONE))
        self.ttl, self.tos, self.flow_label = ttl, tos, flow_label
        self.ident, self.df, self.mf, self.offset = ident, df, mf, offset
        self.options, self.length, self.checksum = options, length, checksum
        self.payload = payload

    dscp = property(lambda self: self.tos >> 2)
    ecn = property(lambda self: self.tos & 3)

    @property
    def udp(self):
        return self.payload if isinstance(self.payload, UDP) else None

    @property
    def icmp(self):
        return self.payload if isinstance(self.payload, ICMP) else None

    @property
    def lisp(self):
        return self.udp.payload if self.udp and isinstance(self.udp.payload, LISP) else None

    @property
    def inner(self):
        """The encapsulated packet, or None."""
        return self.lisp.payload if self.lisp and isinstance(self.lisp.payload, IP) else None

    def pseudo_header(self, length):
        """For checksums: the two families' layouts have the same sum."""
        return pack_address(self.src) + pack_address(self.dst) + struct.pack(
            "!IxxxB", length, self.proto)

    def __bytes__(self):
        body = self.payload.build(self) if self.udp or self.icmp else bytes(self.payload)
        addresses = pack_address(self.src) + pack_address(self.dst)
        if self.family == 6:
            proto = self.proto
            if self.mf or self.offset:
                body = struct.pack("!BxHI", proto, self.offset | self.mf, self.ident) + body
                proto = PROTO_FRAGMENT
            return struct.pack("!IHBB", 6 << 28 | self.tos << 20 | self.flow_label,
                               _given(self.length, 40 + len(body)) - 40, proto,
                               self.ttl) + addresses + body
        size = 20 + len(self.options)
        start = struct.pack("!BBHHHBB", 0x40 | size // 4, self.tos,
                            _given(self.length, size + len(body)), self.ident,
                            self.df << 14 | self.mf << 13 | self.offset // 8, self.ttl, self.proto)
        rest = addresses + self.options
        check = _given(self.checksum, checksum(start + rest))
        return start + struct.pack("!H", check) + rest + body


class UDP(_Header):
    """RFC 768. checksum=0 sends none."""

    def __init__(self, sport, dport, payload=b"", *, length=None, checksum=None):
        self.sport, self.dport, self.length, self.checksum = sport, dport, length, checksum
        self.payload = payload

    def build(self, ip):
        body = bytes(self.payload)
        length = _given(self.length, 8 + len(body))
        start = struct.pack("!HHH", self.sport, self.dport, length)
        right = checksum(ip.pseudo_header(length) + start + body) or 0xffff
        return start + struct.pack("!H", _given(self.checksum, right)) + body


class ICMP(_Header):
    """ICMP (RFC 792) or ICMPv6 (RFC 4443). rest is the header's second word."""

    def __init__(self, type, code=0, payload=b"", *, rest=0, checksum=None):
        self.type, self.code, self.rest, self.checksum = type, code, rest, checksum
        self.payload = payload

    @classmethod
    def echo(cls, family, payload=b"", *, ident=1, seq=1):
        return cls(ECHO_REQUEST[family], 0, payload, rest=ident << 16 | seq)

    @classmethod
    def too_big(cls, family, mtu, quoted):
        return cls(*TOO_BIG[family], quoted, rest=mtu)

    ident = property(lambda self: self.rest >> 16)
    seq = property(lambda self: self.rest & 0xffff)
    mtu = property(lambda self: self.rest)

    @property
    def quoted(self):
        """The packet that an error is about, as far as it is there."""
        return parse(bytes(self.payload))

    def build(self, ip):
        start = struct.pack("!BB", self.type, self.code)
        body = struct.pack("!I", self.rest) + bytes(self.payload)
        pseudo = ip.pseudo_header(4 + len(body)) if ip.family == 6 else b""
        right = checksum(pseudo + start + body)
        return start + struct.pack("!H", _given(self.checksum, right)) + body


class LISP(_Header):
    """The data header (RFC 9300 5.3).

    Giving nonce, lsb, versions (source, destination) or instance sets its flag, unless
    flags is given too. After parse(), those whose flag is clear are None, and header
    has the eight bytes.
    """

    N, L, E, V, I, R, KK = 0x80, 0x40, 0x20, 0x10, 0x08, 0x04, 0x03  # noqa: E741

    def __init__(self, payload=b"", *, flags=None, nonce=None, lsb=None, versions=None,
                 instance=None):
        fields = {self.N: nonce, self.L: lsb, self.V: versions, self.I: instance}
        self.flags = _given(flags, sum(bit for bit, value in fields.items() if value is not None))
        self.nonce, self.lsb, self.versions, self.instance = nonce, lsb, versions, instance
        self.payload = payload

    def __bytes__(self):
        first = self.versions[0] << 12 | self.versions[1] if self.versions else self.nonce or 0
        second = (self.instance or 0) << 8 | (self.lsb or 0)
        return struct.pack("!II", self.flags << 24 | first, second) + bytes(self.payload)


def _parse_lisp(data):
    first, second = struct.unpack_from("!II", data)
    flags = first >> 24
    try:
        lisp = LISP(parse(data[8:]), flags=flags)
    except ValueError:
        lisp = LISP(data[8:], flags=flags)
    lisp.header = data[:8]
    if flags & LISP.N:
        lisp.nonce = first & 0xffffff
    elif flags & LISP.V:
        lisp.versions = (first >> 12 & 0xfff, first & 0xfff)
    if flags & LISP.I:
        lisp.instance = second >> 8
    if flags & LISP.L:
        lisp.lsb = second & 0xff if flags & LISP.I else second
    return lisp


def _parse_transport(ip, data, port):
    if ip.offset or len(data) < 8:
        return data
    if ip.proto == PROTO_UDP:
        sport, dport, length, check = struct.unpack_from("!HHHH", data)
        body = _parse_lisp(data[8:]) if dport == port and len(data) >= 16 else data[8:]
        header = UDP(sport, dport, body, length=length, checksum=check)
    elif ip.proto == (PROTO_ICMP if ip.family == 4 else PROTO_ICMP6):
        kind, code, check, rest = struct.unpack_from("!BBHI", data)
        header = ICMP(kind, code, data[8:], rest=rest, checksum=check)
    else:
        return data
    pseudo = b"" if ip.proto == PROTO_ICMP else ip.pseudo_header(len(data))
    header.checksum_ok = checksum(pseudo + data) == 0
    return header


def _parse_ipv4(data):
    first, tos, length, ident, frag, ttl, proto, check = struct.unpack_from("!BBHHHBBH", data)
    size = (first & 15) * 4
    ip = IP(unpack_address(data[12:16]), unpack_address(data[16:20]), proto=proto, ttl=ttl,
            tos=tos, ident=ident, df=bool(frag & 0x4000), mf=bool(frag & 0x2000),
            offset=(frag & 0x1fff) * 8, options=data[20:size], length=length, checksum=check)
    ip.checksum_ok = checksum(data[:size]) == 0
    return ip, size


def _parse_ipv6(data):
    first, length, proto, ttl = struct.unpack_from("!IHBB", data)
    ip = IP(unpack_address(data[8:24]), unpack_address(data[24:40]), proto=proto, ttl=ttl,
            tos=first >> 20 & 0xff, flow_label=first & 0xfffff, length=40 + length)
    if proto != PROTO_FRAGMENT or len(data) < 48:
        return ip, 40
    ip.proto, frag, ip.ident = struct.unpack_from("!BxHI", data, 40)
    ip.offset, ip.mf = frag & ~7, bool(frag & 1)
    return ip, 48


def parse(data, port=DATA_PORT):
    """An IP from bytes, which stay in its raw. UDP to the port is taken for LISP.

    Each header that has a checksum gets checksum_ok.
    """
    if len(data) >= 20 and data[0] >> 4 == 4:
        ip, size = _parse_ipv4(data)
    elif len(data) >= 40 and data[0] >> 4 == 6:
        ip, size = _parse_ipv6(data)
    else:
        raise ValueError(f"not an IP packet: {data[:40].hex()}")
    ip.payload = _parse_transport(ip, data[size:ip.length], port)
    ip.raw = data
    return ip
