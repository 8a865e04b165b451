# SPDX-License-Identifier: GPL-2.0 WITH Linux-syscall-note

name: lisp

# The newer schemas have no uns-admin-perm. Nothing else here is legacy.
protocol: genetlink-legacy
uapi-header: linux/lisp.h
max-by-define: true
kernel-policy: per-op

doc: |
  The tables, counters and events of LISP devices. A request reaches the devices of its own
  network namespace. A *key* is ``eid`` and an optional ``source``.

definitions:
  - { type: const, name: link-kind, value: lisp, doc: The ``IFLA_INFO_KIND`` of a device }
  - { type: const, name: data-port, value: 4341, doc: The default UDP port }
  - { type: const, name: instance-max, value: 16777215, doc: The highest Instance ID }
  - { type: const, name: map-version-max, value: 4095, doc: The highest Map-Version }
  - { type: const, name: locators-max, value: 32, doc: Locators in one mapping }
  - { type: const, name: path-hops-max, value: 16, doc: Hops in one path }
  - { type: const, name: hops-max, value: 64, doc: Hops in all paths of one mapping }
  - { type: const, name: sources-max, value: 256, doc: Mappings with one destination prefix }
  - { type: const, name: batch-max, value: 256, doc: Mappings in one message }
  - { type: const, name: priority-default, value: 1, doc: Of a locator that is given none }
  - { type: const, name: priority-unusable, value: 255, doc: Such a locator is never used }
  - { type: const, name: weight-default, value: 100, doc: Of a locator that is given none }
  - { type: const, name: queue-len-max, value: 1024, doc: The highest ``queue-len`` }
  - { type: const, name: queue-bytes-max, value: 67108864, doc: The highest ``queue-bytes`` }
  - { type: const, name: resolve-timeout-min, value: 100, doc: The lowest ``resolve-timeout`` }
  - { type: const, name: resolve-timeout-max, value: 60000, doc: The highest one }
  - { type: const, name: status-bits-hold-max, value: 3600, doc: The longest hold }
  - { type: const, name: gleaned-ttl-max, value: 10, doc: Seconds that a gleaned mapping may last }
  - { type: const, name: data-probe-max, value: 1500, doc: Bytes in ``packet`` }
  - { type: const, name: used-interval, value: 5, doc: Seconds between reports of a locator set }
  - { type: const, name: hop-flags, value: 7, doc: Every ``hop-flag`` }
  -
    type: enum
    name: table-id
    name-prefix: lisp-table-
    doc: A device's tables. Only mappings of the map-cache can expire.
    entries:
      - { name: cache, doc: "The map-cache: remote EIDs, each with locators or an action" }
      - { name: database, doc: "Our EIDs, each with locators" }
      - { name: proxy-etr, doc: Locators for destinations that would else be forwarded natively }
      - { name: proxy-source, doc: Bare prefixes that may use us as their proxy ETR }
  -
    type: enum
    name: action
    doc: What a mapping with no locators does. The values are those of RFC 9301 5.4.
    entries: [ none, native, request, drop, drop-policy, drop-auth ]
  -
    type: enum
    name: origin
    doc: Who made a mapping. Of these four, each is stronger than the next.
    entries:
      - { name: static, doc: A person or a script }
      - { name: config, doc: "A daemon, from its configuration" }
      - { name: learned, doc: "A daemon, from the mapping system" }
      -
        name: gleaned
        doc: |
          A daemon, from a data packet. It needs a short ``ttl``, and is refused with ``EEXIST``
          where another mapping gives an answer.
  -
    type: enum
    name: reason
    doc: The mechanism behind a locator's state, or behind an event.
    entries:
      - none
      - { name: route, doc: "The underlay has no route, or no carrier" }
      - { name: probe, doc: A result from ``rloc-set`` }
      - { name: status-bits, doc: Locator-Status-Bits }
      - { name: echo-nonce, doc: "An echo, or the lack of one" }
      - { name: local, doc: A mark from ``map-mark`` }
      - { name: icmp, doc: A Destination Unreachable from the core }
      - { name: version, doc: A newer source Map-Version }
      - { name: received, doc: A packet from an unknown EID }
  -
    type: enum
    name: probe-result
    name-prefix: lisp-probe-
    doc: What probing has found.
    entries: [ unknown, up, down ]
  -
    type: flags
    name: hop-flag
    name-prefix: lisp-hop-
    enum-name:
    doc: The values are those of RFC 8060 4.6.
    entries:
      - { name: strict, doc: The hop is never skipped }
      - { name: probe, doc: It may be probed }
      - { name: lookup, doc: The locators of its mapping take its place }
  -
    type: flags
    name: kind
    enum-name:
    doc: |
      What the programs of the first release would misread. ``map-get`` shows a mapping that has
      any of these only if the request's ``kinds`` has them all, and events about it go to the
      groups that end in ``-ext``.
    entries:
      - { name: rloc-port, doc: A locator has a ``port`` }
  -
    type: enum
    name: verdict
    doc: Where a packet goes.
    entries:
      - { name: tunnel, doc: To the next hop in ``rloc`` }
      - { name: replicate, doc: To the locators of a group }
      - { name: native, doc: "By the routing table, with no LISP header" }
      - { name: deliver, doc: To this router's own stack }
      - { name: miss, doc: It waits for a mapping }
      - { name: drop, doc: It is counted in ``cause`` }
  -
    type: enum
    name: foreign-source
    name-prefix: lisp-foreign-
    doc: What becomes of a packet whose source is not in the database.
    entries: [ encap, native, drop ]

attribute-sets:
  -
    name: lisp
    doc: The attributes of every message.
    attributes:
      - { name: ifindex, type: u32, doc: The device. Every message has it. }
      - { name: table, type: u32, enum: table-id, doc: Every message that takes it needs it }
      - { name: eid, type: nest, nested-attributes: addr, doc: A prefix with no host bits }
      -
        name: source
        type: nest
        nested-attributes: addr
        doc: A prefix of the same family. Absent is the same as /0.
      -
        name: locator
        type: nest
        nested-attributes: loc
        multi-attr: true
        doc: Their order is kept
      - { name: action, type: u32, enum: action, doc: Instead of locators }
      -
        name: ttl
        type: u32
        doc: |
          Seconds; permanent if absent. With 0 a mapping serves the packets that are held for it
          and is gone, as is the one that it replaced.
      - { name: expires, type: u32, doc: "Seconds left, rounded up" }
      -
        name: version
        type: u16
        checks: { max: 4095 }
        doc: The Map-Version. Absent or 0 is the Null one.
      - { name: origin, type: u32, enum: origin, doc: A new mapping is ``static`` without it }
      - { name: exact, type: flag, doc: Look for this very key }
      - { name: packet-dst, type: nest, nested-attributes: addr, doc: Of the packet that caused it }
      - { name: packet-src, type: nest, nested-attributes: addr, doc: Of the same packet }
      - { name: stats, type: nest, nested-attributes: stats }
      - { name: echo-nonce, type: flag, doc: The mapping's ETRs echo nonces }
      -
        name: rloc
        type: nest
        nested-attributes: addr
        multi-attr: true
        doc: An address. Only ``map-mark`` has more than one.
      - { name: reason, type: u32, enum: reason }
      - { name: probe, type: u32, enum: probe-result }
      - { name: rtt, type: u32, doc: Microseconds }
      - { name: packet, type: binary, doc: A whole IP packet }
      -
        name: mapping
        type: nest
        nested-attributes: mapping
        multi-attr: true
        doc: One of a batch
      - { name: verdict, type: u32, enum: verdict }
      - { name: cause, type: u32, doc: The number of a counter in ``stats`` }
      -
        name: kinds
        type: u32
        enum: kind
        doc: In a request those that the client knows, and in a mapping those that it has
      -
        name: new-kinds
        type: u32
        enum: kind
        doc: |
          In ``map-del-ntf``, those of the mapping that has replaced this one. A listener that
          knows them ignores the event, since ``map-new-ntf`` follows.
      -
        name: source-rloc
        type: nest
        nested-attributes: addr
        doc: |
          In ``rloc-set``, the address of this router from which packets to the RLOC are sent,
          through the interface that has it. Without it, the routes choose.
  -
    name: mapping
    subset-of: lisp
    doc: A key and its contents.
    attributes:
      - name: eid
      - name: source
      - name: locator
      - name: action
      - name: ttl
      - name: version
      - name: origin
      - name: echo-nonce
  -
    name: addr
    doc: An address or a prefix. It has one of ``ip4`` and ``ip6``.
    attributes:
      - { name: ip4, type: u32, byte-order: big-endian, display-hint: ipv4 }
      - { name: ip6, type: binary, checks: { exact-len: 16 }, display-hint: ipv6 }
      -
        name: prefix-len
        type: u8
        checks: { max: 128 }
        doc: The full length if absent. An RLOC has none.
      -
        name: port
        type: u16
        byte-order: big-endian
        doc: |
          Not 0, and only in a unicast RLOC that is no hop. Packets go to this UDP port, and from
          the device's. RLOCs that differ in their port are different RLOCs.
  -
    name: loc
    doc: |
      A locator. Its status bit is its place in the order of RFC 9301 5.5, by address; in a
      learned mapping, or one with an empty slot, it is its place as given. A locator with hops
      is a path. Paths sort after plain locators, by the addresses of their hops.
    attributes:
      -
        name: addr
        type: nest
        nested-attributes: addr
        doc: That of a path is its last hop's, and may be left out
      - { name: priority, type: u8, doc: 1 if absent }
      - { name: weight, type: u8, doc: 100 if absent }
      - { name: mpriority, type: u8, doc: 255 if absent }
      - { name: mweight, type: u8, doc: 0 if absent }
      - { name: unreachable, type: flag, doc: The R bit is clear }
      - { name: pmtu, type: u32, doc: "Read-only: the path MTU, while an ICMP has lowered it" }
      - { name: empty, type: flag, doc: "An empty slot, which has no other attribute" }
      -
        name: reason
        type: u32
        enum: reason
        doc: "Read-only: the mechanism that decided whether it is up, if one has"
      - { name: down, type: flag, doc: "Read-only: what that decided" }
      - { name: rtt, type: u32, doc: "Read-only: microseconds" }
      -
        name: hop
        type: nest
        nested-attributes: hop
        multi-attr: true
        doc: In the order visited
      -
        name: next-hop
        type: nest
        nested-attributes: addr
        doc: "Read-only: where a path leads now"
  -
    name: hop
    doc: A hop of a path.
    attributes:
      - { name: addr, type: nest, nested-attributes: addr }
      - { name: flags, type: u32, enum: hop-flag }
      - { name: local, type: flag, doc: "Read-only: the address is one of ours" }
  -
    name: stats
    doc: The `counters <counters.rst>`__, where they have underscores for dashes.
    attributes:
      - { name: pad, type: pad }
      - { name: cache-entries, type: u64 }
      - { name: database-entries, type: u64 }
      - { name: held-destinations, type: u64 }
      - { name: held-bytes, type: u64 }
      - { name: tx-packets, type: u64 }
      - { name: tx-bytes, type: u64 }
      - { name: rx-packets, type: u64 }
      - { name: rx-bytes, type: u64 }
      - { name: misses, type: u64 }
      - { name: tx-held, type: u64 }
      - { name: tx-data-probe, type: u64 }
      - { name: tx-native, type: u64 }
      - { name: tx-fragmented, type: u64 }
      - { name: tx-link-local, type: u64 }
      - { name: rx-relayed, type: u64 }
      - { name: rx-ecn-unexpected, type: u64 }
      - { name: icmp-pmtu, type: u64 }
      - { name: icmp-relayed, type: u64 }
      - { name: icmp-unreachable, type: u64 }
      - { name: rx-status-changes, type: u64 }
      - { name: rx-stale-version, type: u64 }
      - { name: tx-drop-malformed, type: u64 }
      - { name: tx-drop-foreign-source, type: u64 }
      - { name: tx-drop-miss-limit, type: u64 }
      - { name: tx-drop-queue-full, type: u64 }
      - { name: tx-drop-unresolved, type: u64 }
      - { name: tx-drop-negative, type: u64 }
      - { name: tx-drop-no-locator, type: u64 }
      - { name: tx-drop-no-route, type: u64 }
      - { name: tx-drop-loop, type: u64 }
      - { name: tx-drop-ttl, type: u64 }
      - { name: tx-drop-too-big, type: u64 }
      - { name: tx-drop-no-memory, type: u64 }
      - { name: rx-drop-malformed, type: u64 }
      - { name: rx-drop-encrypted, type: u64 }
      - { name: rx-drop-not-our-eid, type: u64 }
      - { name: rx-drop-proxy-source, type: u64 }
      - { name: rx-drop-rloc-check, type: u64 }
      - { name: rx-drop-path-check, type: u64 }
      - { name: rx-drop-bad-version, type: u64 }
      - { name: rx-drop-stale-version, type: u64 }
      - { name: rx-drop-source-version, type: u64 }
      - { name: rx-drop-ecn, type: u64 }
      - { name: rx-drop-no-memory, type: u64 }
      - { name: rx-drop-truncated, type: u64 }
      - { name: rx-drop-unknown-instance, type: u64 }
      - { name: icmp-ignored, type: u64 }
      - { name: cache-evictions, type: u64 }
  -
    name: link
    name-prefix: ifla-lisp-
    doc: |
      The `link options <lispctl.rst#devices>`__. They are no part of this family: rtnetlink
      carries them in ``IFLA_INFO_DATA``. A ``u8`` that is no enum is 0 or 1.
    attributes:
      - { name: instance, type: u32 }
      - { name: port, type: u16, byte-order: big-endian }
      - { name: link, type: u32, doc: "The ifindex of ``dev``, or 0" }
      - { name: fwmark, type: u32 }
      - { name: udp-csum, type: u8 }
      - { name: auto-mtu, type: u8 }
      - { name: foreign-source, type: u8, enum: foreign-source }
      - { name: proxy-itr, type: u8 }
      - { name: proxy-etr, type: u8 }
      - { name: rloc-check, type: u8 }
      - { name: queue-len, type: u32 }
      - { name: queue-bytes, type: u32 }
      - { name: resolve-timeout, type: u32, doc: Milliseconds }
      - { name: table-limit, type: u32 }
      - { name: status-bits, type: u8 }
      - { name: status-bits-hold, type: u32, doc: Seconds }
      - { name: map-versioning, type: u8 }
      - { name: echo-nonce, type: u8 }
      - { name: glean, type: u8 }
      - { name: data-probe, type: u8 }
      - { name: rtr, type: u8 }
      - { name: path-check, type: u8 }
      - { name: service-chain, type: u8 }

operations:
  list:
    -
      name: map-add
      doc: |
        Create a mapping. Fails with ``EEXIST`` if the key is present. A full map-cache evicts a
        learned or gleaned mapping for it; with none to evict, or in another full table, it fails
        with ``ENOSPC``.

        Instead of a key and contents it takes a batch of ``mapping``, and stores them in order
        up to the first that fails. The extended ack's cookie is then a u64, the number stored;
        without one, none was.
      attribute-set: lisp
      flags: [ uns-admin-perm ]
      do: &store
        request:
          attributes: [ ifindex, table, eid, source, locator, action, ttl, version, origin,
                        echo-nonce, mapping ]
    -
      name: map-replace
      doc: |
        Create a mapping or replace it atomically. Fails with ``EEXIST`` if the present one has a
        stronger origin. Batches and full tables are as for ``map-add``.
      attribute-set: lisp
      flags: [ uns-admin-perm ]
      do: *store
    -
      name: map-del
      doc: |
        Delete the mapping that has this very key. With ``origin``, one of another origin is
        ``ENOENT``.
      attribute-set: lisp
      flags: [ uns-admin-perm ]
      do:
        request:
          attributes: [ ifindex, table, eid, source, origin ]
    -
      name: map-get
      doc: |
        Get the longest match that covers the key, or with ``exact`` the mapping that has it.
        Expired mappings are not shown. One with a ``kind`` that the request does not name is
        left out of a dump, and is otherwise ``EOPNOTSUPP``.

        A dump is in key order, IPv4 first. A mapping that exists throughout appears exactly
        once, even when ``NLM_F_DUMP_INTR`` reports that others came or went.
      attribute-set: lisp
      do:
        request:
          attributes: [ ifindex, table, eid, source, exact, kinds ]
        reply: &mapping
          attributes: [ ifindex, table, eid, source, locator, action, ttl, expires, version,
                        origin, echo-nonce, kinds, new-kinds ]
      dump:
        request:
          attributes: [ ifindex, table, kinds ]
        reply: *mapping
    -
      name: map-flush
      doc: Empty a table, or remove the mappings of one ``origin``.
      attribute-set: lisp
      flags: [ uns-admin-perm ]
      do:
        request:
          attributes: [ ifindex, table, origin ]
    -
      name: stats-get
      doc: Get a device's counters.
      attribute-set: lisp
      do:
        request:
          attributes: [ ifindex ]
        reply:
          attributes: [ ifindex, stats ]
    -
      name: map-new-ntf
      doc: |
        A mapping was added or replaced. For a table other than the map-cache, this and the next
        three go to the group ``config`` instead.
      notify: map-get
      mcgrp: cache
    -
      name: map-del-ntf
      doc: A mapping was deleted, or was replaced by one of a further ``kind``.
      notify: map-get
      mcgrp: cache
    -
      name: map-expire-ntf
      doc: A mapping's TTL ran out, or it was evicted.
      notify: map-get
      mcgrp: cache
    -
      name: map-flush-ntf
      doc: A table was flushed. This repeats the request, and lists no mapping.
      attribute-set: lisp
      event:
        attributes: [ ifindex, table, origin ]
      mcgrp: cache
    -
      name: miss-ntf
      doc: |
        A packet has no mapping. ``eid`` is the address to resolve, and ``source`` the local end;
        there is none if the address is a Lookup hop's.

        ``reason`` says that a received packet asked, as anyone can. With ``rloc``, it came from
        that EID and RLOC, and the pair may be gleaned. With the link option ``data-probe`` there
        may be a ``packet``, which is then not held: the listener sends it on.
      attribute-set: lisp
      event:
        attributes: [ ifindex, table, eid, source, rloc, reason, packet ]
      mcgrp: resolve
    -
      name: refresh-ntf
      doc: |
        A packet used a mapping in the last quarter of its TTL. With ``reason``, a packet from
        the mapping's site cast doubt on it instead, and the addresses are those of an answer.
      attribute-set: lisp
      event:
        attributes: [ ifindex, table, eid, source, locator, action, ttl, expires, version, origin,
                      echo-nonce, packet-dst, packet-src, reason, kinds ]
      mcgrp: resolve
    -
      name: map-mark
      doc: |
        Say what is known about a database entry of any origin. Each ``rloc`` is down, and all its
        other locators are up; this outlasts a replacement. If ``version`` is the entry's, packets
        for older versions are dropped from now on, with no ``stale-ntf``.
      attribute-set: lisp
      flags: [ uns-admin-perm ]
      do:
        request:
          attributes: [ ifindex, table, eid, source, rloc, version ]
    -
      name: rloc-set
      doc: |
        Give the result of probing an RLOC. It holds for every mapping that has the RLOC, and
        while one does. Fails with ``ENOENT`` if none has it.
      attribute-set: lisp
      flags: [ uns-admin-perm ]
      do:
        request:
          attributes: [ ifindex, rloc, probe, rtt, source-rloc ]
    -
      name: stale-ntf
      doc: |
        A packet from ``rloc`` named an older version of this database entry. Each is one of the
        retries of RFC 9302 7.1, and asks for a Solicit-Map-Request.
      attribute-set: lisp
      event:
        attributes: [ ifindex, table, eid, source, locator, version, origin, packet-dst,
                      packet-src, rloc, kinds ]
      mcgrp: resolve
    -
      name: rloc-ntf
      doc: An RLOC may be down.
      attribute-set: lisp
      event:
        attributes: [ ifindex, rloc, reason, kinds ]
      mcgrp: resolve
    -
      name: used-ntf
      doc: |
        A packet was sent with this mapping, whose locator set has not been reported for
        ``used-interval``.
      attribute-set: lisp
      event:
        attributes: [ ifindex, table, eid, source, locator, ttl, expires, version, origin,
                      echo-nonce, packet-dst, packet-src, kinds ]
      mcgrp: usage
    -
      name: select
      doc: |
        Ask where a packet without ports would go, from ``packet-src`` if that is given, to
        ``packet-dst``. The module decides as it does for a packet, and changes no table.

        A key, or one ``mapping`` that need be in no table, takes the place of the map-cache's
        answer; the latter takes ``CAP_NET_ADMIN``. The key is the map-cache's unless ``table`` is
        ``proxy-etr``. The reply has the ``table`` whose locators were used, and a ``reason`` if
        none that is up was left.
      attribute-set: lisp
      do:
        request:
          attributes: [ ifindex, table, eid, source, mapping, packet-dst, packet-src ]
        reply:
          attributes: [ ifindex, verdict, table, rloc, reason, cause ]

mcast-groups:
  list:
    - { name: resolve, flags: [ uns-admin-perm ] }
    - { name: cache, flags: [ uns-admin-perm ] }
    - { name: config, flags: [ uns-admin-perm ] }
    - { name: usage, flags: [ uns-admin-perm ] }
    - { name: resolve-ext, flags: [ uns-admin-perm ] }
    - { name: cache-ext, flags: [ uns-admin-perm ] }
    - { name: config-ext, flags: [ uns-admin-perm ] }
    - { name: usage-ext, flags: [ uns-admin-perm ] }
