#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""check_captures.py DIR...: have tshark judge each test's saved captures; print TAP.

A directory fails if tshark finds a packet in it malformed or worth a warning, or
sees no LISP in it. A file's name says how to read it: NAME.portN.pcap has the data
port N, and NAME.portN.offload.pcap has packets whose checksums a device would fill in.
"""

import re
import subprocess
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

PCAP_HEADER = 24
WARNING = 0x600000
# Remarks on a conversation (a reset, an echo with no reply) are not about a packet's form.
GROUP_SEQUENCE = 0x2000000
GROUP_CHECKSUM = 0x1000000
FIELDS = ("frame.protocols", "tcp.checksum.status", "_ws.malformed", "_ws.expert.severity",
          "_ws.expert.group", "_ws.expert.message")


def split_records(pcap: bytes) -> Iterator[bytes]:
    offset = PCAP_HEADER
    while offset < len(pcap):
        end = offset + 16 + int.from_bytes(pcap[offset + 8:offset + 12], sys.byteorder)
        yield pcap[offset:end]
        offset = end


def decode(files: list[Path], port: str, offloaded: bool) -> Iterator[tuple[str, list[str]]]:
    """Each packet's place and FIELDS. One tshark reads all the files: it is slow to start."""
    places, stream = [], [files[0].read_bytes()[:PCAP_HEADER]]
    for file in files:
        for number, record in enumerate(split_records(file.read_bytes()), 1):
            places.append(f"{file.name}, packet {number}")
            stream.append(record)
    sums = "FALSE" if offloaded else "TRUE"
    options = ["ip.check_checksum:TRUE", f"udp.check_checksum:{sums}",
               f"tcp.check_checksum:{sums}", "tcp.analyze_sequence_numbers:FALSE",
               "udp.ignore_ipv6_zero_checksum:TRUE"]  # RFC 9300 5.3 allows it
    command = ["tshark", "-n", "-r", "-", "-T", "fields", "-E", "aggregator=|",
               "-d", f"udp.port=={port},lisp-data", "-d", "tcp.port==1-65535,data",
               "-d", "udp.port==9,data"]  # or random payloads would be taken for protocols
    command += [f"-o{option}" for option in options] + [f"-e{name}" for name in FIELDS]
    done = subprocess.run(command, input=b"".join(stream), capture_output=True)
    if done.returncode:
        sys.exit(f"tshark failed: {done.stderr.decode()}")
    return zip(places, (line.split("\t") for line in done.stdout.decode().splitlines()),
               strict=True)


def complaint(protocols: str, tcp_checksum: str, malformed: str, severities: str, groups: str,
              messages: str) -> str:
    """What is wrong with a packet, from its FIELDS; empty if nothing is."""
    faults = [int(group) for severity, group in zip(severities.split("|"), groups.split("|"))
              if severity and int(severity) >= WARNING and int(group) != GROUP_SEQUENCE]
    # tshark sums the start of a segment that an ICMP error quotes as if it were all of it.
    if tcp_checksum == "0" and re.search(r":icmp(v6)?:.*:tcp", protocols):
        faults.remove(GROUP_CHECKSUM)
    # Linux finishes a sum of zero as 0xffff, which is the same number (RFC 1624 3).
    if "TCP Checksum 0xffff instead of 0x0000" in messages:
        faults.remove(GROUP_CHECKSUM)
    return malformed or (messages if faults else "")


def judge(folder: Path) -> tuple[int, list[str]]:
    """The number of LISP packets, and the faults."""
    kinds = defaultdict(list)
    for file in sorted(folder.glob("*.pcap")):
        port = re.search(r"\.port(\d+)\.", file.name)
        kinds[port[1] if port else "4341", ".offload." in file.name].append(file)
    lisp, faults = 0, []
    for (data_port, offloaded), files in kinds.items():
        for place, (protocols, *expert) in decode(files, data_port, offloaded):
            lisp += ":lisp" in protocols
            if text := complaint(protocols, *expert):
                faults.append(f"{place} ({protocols}): {text}")
    return lisp, faults if lisp else faults + ["no LISP packet was captured"]


def main(folders: list[Path]) -> int:
    failed = False
    print(f"1..{len(folders)}")
    for number, folder in enumerate(folders, 1):
        lisp, faults = judge(folder)
        for fault in faults[:20]:
            print(f"# {fault}")
        verdict = "not ok" if faults else "ok"
        print(f"{verdict} {number} tshark.{folder.name} ({lisp} LISP packets)", flush=True)
        failed |= bool(faults)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main([Path(name) for name in sys.argv[1:]]) if sys.argv[1:] else __doc__)
