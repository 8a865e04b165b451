#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""lispd's files as people save them: each form must give the same sites and the same keys."""

import signal
from pathlib import Path

from common import etr, map_server
from lib import SERVER, eq, is_in, main, run, temp_dir, test
from lib.message import record

TYPED = "pä ss#$HOME${HOME}\\n'"
FILED = " \"ö\" '#${x:-y}"
CONFIG = f"""\
# Société Générale
site typed {{
    key = "{TYPED}"  // déjà vu
    instance = 0x1f
    eid = {{ 2001:db8:abc::/48 }}
}}
site filed {{ key-file = secret eid = 10.1.0.0/24 }}
"""
FORMS = {
    "clean": lambda text: text.encode(),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16-be": lambda text: text.encode("utf-16-be"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "tabs": lambda text: text.replace("    ", "\t").replace(" = ", "\t=\t").encode(),
    "no-final-newline": lambda text: text.rstrip("\n").encode(),
    "blank-lines": lambda text: f"\n \n{text}\t\n\n".encode(),
    "no-break-spaces": lambda text: text.replace(" = ", "\xa0=\xa0").encode(),
    "latin-1-comments": lambda text: text.encode().replace("é".encode(), b"\xe9"),
    "upper-case-hex": lambda text: text.replace("8:abc", "8:ABC").replace("x1f", "X1F").encode(),
}


@test(form=FORMS)
def the_same_sites_and_keys(form):
    server, router = map_server(), etr()
    Path(server.path).write_bytes(FORMS[form](CONFIG))
    Path(server.dir, "secret").write_bytes(FORMS[form](FILED + "\n"))
    server.process.send_signal(signal.SIGHUP)
    server.process.wait_output("lispd: reloaded")
    router.register(SERVER[4], TYPED, record("2001:db8:abc::/48", router.address, instance=31))
    router.register(SERVER[4], FILED, record("10.1.0.0/24", router.address))
    eq([server.registered(name) for name in ("typed", "filed")],
       [["2001:db8:abc::/48"], ["10.1.0.0/24"]])


@test(form=FORMS)
def a_mistake_keeps_its_line(form):
    path = Path(temp_dir(), "lispd.conf")
    path.write_bytes(FORMS[form](CONFIG.replace("::/48", "::1/48")))
    is_in(f"{path}:{7 if form == 'blank-lines' else 5}: 2001:db8:abc::1/48 has host bits".lower(),
          run(["lispd", "--check", "-c", path], status=1).stderr.lower())


@test
def a_file_past_the_limit_is_not_read():
    """Were it read, its first NUL would be the error."""
    path = Path(temp_dir(), "lispd.conf")
    with open(path, "wb") as file:
        file.truncate((64 << 20) + 1)
    is_in(f"{path}: the file is larger than 67108864 bytes",
          run(["lispd", "--check", "-c", path], status=1).stderr)


main()
