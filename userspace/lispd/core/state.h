/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What must outlive a restart (RFC 9301 5.6): our xTR-ID, our nonces and those of others */
#ifndef LISPD_CORE_STATE_H
#define LISPD_CORE_STATE_H

#include "lispd/core/replay.h"

/* In memory only, until state_attach(). Our nonces will be greater than @floor. */
struct state *state_new(uint64_t floor);
/* Writes what is not written yet, and waits for that. */
void state_free(struct state *state);

/*
 * Creates and locks @dir, reads the state in it, and keeps that up to date. That of
 * version 1 is converted. -EBADMSG if the state is damaged or of a later version.
 */
int state_attach(struct state *state, const char *dir, struct lisp_error *err);
/* Takes in the state.json of version 1. */
int state_parse(struct state *state, const char *text, size_t len, struct lisp_error *err);
struct store *state_store(const struct state *state);
struct replay *state_replay(struct state *state);

const uint8_t *state_xtr_id(const struct state *state);
void state_set_xtr_id(struct state *state, const uint8_t *xtr_id);
uint64_t state_next_nonce(struct state *state);
/* If the clock has been set forward since the start, has our nonces catch up with it. */
void state_follow_clock(struct state *state);
/* Whether this process has handed it out */
bool state_nonce_is_ours(const struct state *state, uint64_t nonce);

/* The Map-Versions of a device's database, in the form of version.c; NULL if there are none */
struct json_object *state_versions(const struct state *state, uint32_t instance);
/*
 * Takes over @versions. They must be on disk before a packet carries one: if this returns
 * false, they are being written, and @saved is called afterwards.
 */
bool state_set_versions(struct state *state, uint32_t instance, struct json_object *versions,
			void (*saved)(void));

/* What a device has told its peers */
struct published {
	uint32_t digest;	/* of its database */
	int64_t until;		/* by the wall clock, when no peer can have an earlier one cached */
};

bool state_published(const struct state *state, uint32_t instance, struct published *published);
void state_set_published(struct state *state, uint32_t instance, struct published published);

#endif
