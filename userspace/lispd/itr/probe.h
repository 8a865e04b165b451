/* SPDX-License-Identifier: GPL-2.0-or-later */
/* RLOC probing (RFC 9301 7.1): once for each RLOC in use, however many mappings have it */
#ifndef LISPD_ITR_PROBE_H
#define LISPD_ITR_PROBE_H

#include "lispd/itr/itr.h"

#define PROBE_TARGETS_MAX	4096
#define PROBE_RATE		2000	/* a second, from one device */

struct prober;

struct prober *prober_new(struct env *env, uint32_t instance, struct itr *itr,
			  const struct etr *etr);
/* Ends all probing, and withdraws its verdicts. */
void prober_stop(struct prober *prober);
void prober_free(struct prober *prober);
/* In milliseconds. With 0, only a hint leads to probes. */
void prober_configure(struct prober *prober, uint32_t interval);

/* Packets are being sent with @map. */
void prober_used(struct prober *prober, const struct lisp_mapping *map);
/* Something that can be forged says that @rloc is down. */
void prober_hint(struct prober *prober, const struct lisp_addr *rloc);
/* The kernel has @map. Verdicts in it that are left from another run are withdrawn. */
void prober_adopt(struct prober *prober, const struct lisp_mapping *map);
/* False if the nonce is none of ours */
bool prober_reply(struct prober *prober, const struct wire_message *msg);

#endif
