#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Documentation/netlink/specs/lisp.yaml is valid, and says what linux/lisp.h does."""

import re
from pathlib import Path

import common  # noqa: F401
from lib import eq, ge, main, raises, shared, temp_dir, test
from lib.process import TOP
from lib.spec import SPEC, kernel_file, ynl

HEADER = Path(TOP, "include/uapi/linux/lisp.h")


def load(path):
    return ynl().SpecFamily(path, kernel_file("genetlink-legacy.yaml"))


@shared
def family():
    return load(SPEC)


def names_of_header(text):
    """Every enumerator and macro with its value. Their expressions are Python's too."""
    text, names = re.sub(r"/\*.*?\*/", "", text, flags=re.S), {}
    for body, macro, value in re.findall(r"^enum[ \w]*\{(.*?)\}|^#define (\w+)[ \t]+(\S[^\n]*)",
                                         text, re.M | re.S):
        if macro:
            names[macro] = eval(value, {}, names)
        number = 0
        for entry in filter(str.strip, body.split(",")):
            name, _, value = map(str.strip, entry.partition("="))
            names[name] = eval(value, {}, names) if value else number
            number = names[name] + 1
    return names


def numbered(prefix, values):
    most = max(values.values())
    return {prefix + "unspec": 0, **{prefix + name: value for name, value in values.items()},
            f"__{prefix}max": most + 1, prefix + "max": most}


def names_of_spec(spec):
    """By the rules of the kernel's Documentation/userspace-api/netlink/c-code-gen.rst"""
    own = spec.name
    names = {f"{own}-family-name": own, f"{own}-family-version": spec.get("version", 1)}
    names.update({f"{own}-mcgrp-{name}": name for name in spec.mcast_groups})
    names.update(numbered(f"{own}-cmd-", {name: op.value for name, op in spec.msgs.items()}))
    for name, definition in spec.consts.items():
        if definition["type"] == "const":
            names[f"{own}-{name}"] = definition["value"]
            continue
        prefix = definition.get("name-prefix", f"{own}-{name}-")
        names.update({prefix + each.name: each.user_value()
                      for each in definition.entries.values()})
    for name, attrs in spec.attr_sets.items():
        if not attrs.subset_of:
            prefix = attrs.get("name-prefix", f"{own}-a-" + f"{name}-" * (name != own))
            names.update(numbered(prefix, {key: attr.value for key, attr in attrs.items()}))
    return {name.upper().replace("-", "_"): value for name, value in names.items()}


def differences(text):
    """Names that one side lacks or numbers otherwise, with the header's value and the spec's"""
    header, spec = names_of_header(text), names_of_spec(family())
    ge(len(header), 200, "names in the header")
    return {name: (header.get(name), spec.get(name)) for name in header.keys() | spec.keys()
            if header.get(name) != spec.get(name)}


@test
def it_follows_the_kernels_schema():
    eq(family().proto, "genetlink-legacy")
    from jsonschema import ValidationError
    wrong = Path(temp_dir(), "lisp.yaml")
    wrong.write_text(Path(SPEC).read_text().replace("type: u16", "type: be16"))
    with raises(ValidationError):
        load(wrong)


@test
def every_name_and_number_is_the_headers():
    eq(differences(HEADER.read_text()), {}, "names, with the header's value and the spec's")
    eq(set(re.findall(r"^enum (\w+)", HEADER.read_text(), re.M)),
       {"lisp_" + name.replace("-", "_") for name, each in family().consts.items()
        if each["type"] == "enum"}, "the enums' own names")


@test
def a_name_that_comes_goes_or_moves_is_noticed():
    text = HEADER.read_text()
    eq(differences(text.replace("\tLISP_PROBE_DOWN,", "\tLISP_PROBE_SLOW,\n\tLISP_PROBE_DOWN,")),
       {"LISP_PROBE_SLOW": (2, None), "LISP_PROBE_DOWN": (3, 2)})
    eq(differences(text.replace("\tLISP_PROBE_DOWN,", "")), {"LISP_PROBE_DOWN": (None, 2)})


main()
