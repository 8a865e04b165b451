# SPDX-License-Identifier: GPL-2.0
"""Links through rtnetlink itself: starting "ip" takes the debug kernel a second."""

import socket
import struct

from lib import genl as nl

NEWLINK, DELLINK, GETLINK = 16, 17, 18
IFNAME, MTU, LINKINFO, NET_NS_FD = 3, 4, 18, 28
KIND, DATA = 1, 2
(INSTANCE, PORT, LINK, FWMARK, UDP_CSUM, AUTO_MTU, FOREIGN_SOURCE, PROXY_ITR, PROXY_ETR, RLOC_CHECK,
 QUEUE_LEN, QUEUE_BYTES, RESOLVE_TIMEOUT, TABLE_LIMIT, STATUS_BITS, STATUS_BITS_HOLD,
 MAP_VERSIONING, ECHO_NONCE, GLEAN, DATA_PROBE, RTR, PATH_CHECK, SERVICE_CHAIN) = range(1, 24)
SWITCHES = (UDP_CSUM, PROXY_ITR, PROXY_ETR, RLOC_CHECK, STATUS_BITS, MAP_VERSIONING, ECHO_NONCE,
            GLEAN, DATA_PROBE, RTR, PATH_CHECK, SERVICE_CHAIN)
_CREATE, _UP = 0x600, 1


def options(*attrs):
    return nl.nest(LINKINFO, nl.attr(KIND, b"lisp\0"), nl.nest(DATA, *attrs))


def port(number):
    return nl.attr(PORT, struct.pack("!H", number))


class Links(nl.Connection):
    """Devices are named by their index."""

    def __init__(self, ns):
        super().__init__(ns, socket.NETLINK_ROUTE)

    def _call(self, kind, index, *attrs, flags=0, up=None):
        link = struct.pack("xxxxiII", index, _UP if up else 0, 0 if up is None else _UP)
        return [data for _, data in self.exchange(kind, nl.ACK | flags, link + b"".join(attrs))]

    def add(self, index, *attrs, up=None):
        self._call(NEWLINK, index, *attrs, flags=_CREATE, up=up)

    def set(self, index, *attrs, up=None):
        self._call(NEWLINK, index, *attrs, up=up)

    def delete(self, index):
        self._call(DELLINK, index)

    def get(self, index):
        """Whether it is up, its MTU and its options; or None if it does not exist"""
        try:
            data, = self._call(GETLINK, index)
        except nl.Refused:
            return None
        attrs = dict(nl.split(data[16:]))
        return struct.unpack_from("I", data, 8)[0] & _UP, attrs[MTU], attrs.get(LINKINFO)
