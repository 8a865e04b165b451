/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The name of a device may hold almost any byte. Those that could not be shown
 * or read back are written \xNN.
 */
#ifndef LISPCTL_NAME_H
#define LISPCTL_NAME_H

#include <net/if.h>
#include <stdbool.h>
#include <stddef.h>

#define NAME_STRLEN	(4 * IF_NAMESIZE)

/* Printable, and different for different names. Returns @buf. */
const char *name_format(const char *name, char buf[NAME_STRLEN]);
#define name_str(name) name_format(name, (char[NAME_STRLEN]) { 0 })

/* The same as a word of a batch, where it must not start a comment or continue the line */
const char *name_word_format(const char *name, char buf[NAME_STRLEN]);
#define name_word(name) name_word_format(name, (char[NAME_STRLEN]) { 0 })

/* Undoes either. False if the result is too long for a name. */
bool name_parse(char name[IF_NAMESIZE], const char *text);

/* As one word for a POSIX shell. Returns @buf. */
const char *name_shell_format(const char *name, char buf[2 * NAME_STRLEN]);
#define name_sh(name) name_shell_format(name, (char[2 * NAME_STRLEN]) { 0 })

#endif
