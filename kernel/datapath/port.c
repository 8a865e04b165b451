// SPDX-License-Identifier: GPL-2.0
/* UDP sockets, and which device has which Instance ID on them */

#include <net/l3mdev.h>
#include <net/udp_tunnel.h>

#include "common/compat.h"
#include "datapath/dev.h"
#include "datapath/icmp.h"
#include "datapath/port.h"
#include "datapath/receive.h"
#include "datapath/traceroute.h"

/* In one namespace. Closing each takes several grace periods, with RTNL held. */
#define PORTS_MAX	64

static struct lisp_port *lisp_port_find(struct net *net, __be16 number)
{
	struct lisp_port *port;

	ASSERT_RTNL();
	list_for_each_entry(port, &lisp_net(net)->ports, list)
		if (port->number == number)
			return port;
	return NULL;
}

static void lisp_port_free(struct lisp_port *port)
{
	lisp_probes_free(port->probes);
	free_percpu(port->counters);
	kfree(port);
}

static struct lisp_port *lisp_port_create(struct net *net, __be16 number)
{
	struct lisp_port *port = kzalloc(sizeof(*port), GFP_KERNEL_ACCOUNT);

	if (!port)
		return NULL;
	port->counters = lisp_counters_alloc();
	port->probes = lisp_probes_alloc();
	if (!port->counters || !port->probes) {
		lisp_port_free(port);
		return NULL;
	}
	xa_init_flags(&port->devices, XA_FLAGS_ACCOUNT);
	port->number = number;
	list_add(&port->list, &lisp_net(net)->ports);
	return port;
}

static void lisp_port_put(struct lisp_port *port)
{
	if (--port->users)
		return;
	xa_destroy(&port->devices);
	list_del(&port->list);
	synchronize_net();
	lisp_port_free(port);
}

/* Whether a device can have that port, if it leaves @old, which may be NULL */
bool lisp_port_has_room(struct net *net, __be16 number, const struct lisp_port *old)
{
	struct lisp_port *port;
	unsigned int others = 0;

	list_for_each_entry(port, &lisp_net(net)->ports, list)
		others += port->number != number && (port != old || port->users > 1);
	return others < PORTS_MAX;
}

bool lisp_port_has_instance(struct net *net, __be16 number, u32 instance)
{
	struct lisp_port *port = lisp_port_find(net, number);

	return port && xa_load(&port->devices, instance);
}

struct lisp_port *lisp_port_attach(struct lisp_dev *lisp, __be16 number, u32 instance)
{
	struct lisp_port *port = lisp_port_find(lisp->net, number);
	int err;

	if (!port)
		port = lisp_port_create(lisp->net, number);
	if (!port)
		return ERR_PTR(-ENOMEM);
	port->users++;
	err = xa_insert(&port->devices, instance, lisp, GFP_KERNEL);
	if (!err)
		return port;
	lisp_port_put(port);
	return ERR_PTR(err);
}

/* The device is down. Readers may still see it until a grace period has passed. */
void lisp_port_detach(struct lisp_port *port, u32 instance)
{
	xa_erase(&port->devices, instance);
	lisp_port_put(port);
}

/* The VRF that sockets must be bound to, to receive from this underlay device */
int lisp_port_vrf(struct net_device *lower)
{
	return l3mdev_master_ifindex(lower);
}

/* Sockets that are bound to a VRF which was deleted move to that of the underlay device. */
void lisp_port_follow_vrf(struct lisp_port *port, struct lisp_dev *lisp)
{
	int vrf = lisp_port_vrf(lisp->lower), err;
	struct sock *sk6;

	if (!netif_running(lisp->dev) || !port->open || !vrf || !port->vrf ||
	    __dev_get_by_index(lisp->net, port->vrf))
		return;
	sk6 = rtnl_dereference(port->sk6);
	err = sock_bindtoindex(rtnl_dereference(port->sk4), vrf, true);
	if (!err && sk6)
		err = sock_bindtoindex(sk6, vrf, true);
	if (err)
		net_warn_ratelimited("%s: set the device down and up to follow its underlay's VRF\n",
				     lisp->dev->name);
	else
		WRITE_ONCE(port->vrf, vrf);
}

static int lisp_port_err_lookup(struct sock *sk, struct sk_buff *skb)
{
	struct lisp_port *port = rcu_dereference_sk_user_data(sk);

	return port ? lisp_icmp_match(port, skb, sk->sk_family) : -ENOENT;
}

static void lisp_port_err_rcv(struct sock *sk, struct sk_buff *skb, LISP_ERR_RCV_PARAMS)
{
	struct lisp_port *port = rcu_dereference_sk_user_data(sk);

	if (port)
		lisp_icmp_receive(port, skb, sk->sk_family, LISP_ERR_RCV_UDP);
}

static struct sock *lisp_socket_create(struct lisp_port *port, struct net *net, int family)
{
	struct udp_tunnel_sock_cfg tunnel = {
		.sk_user_data		= port,
		.encap_type		= 1,
		.encap_rcv		= lisp_receive,
		.encap_err_lookup	= lisp_port_err_lookup,
		.encap_err_rcv		= lisp_port_err_rcv,
		.gro_receive		= lisp_gro_receive,
		.gro_complete		= lisp_gro_complete,
	};
	/* RFC 9300 5.3: with use_udp6_rx_checksums clear, a zero checksum passes. */
	struct udp_port_cfg udp = {
		.family			= family,
		.local_udp_port		= port->number,
		.bind_ifindex		= port->vrf,
		.ipv6_v6only		= true,
	};
	struct socket *sock;
	int err;

	err = udp_sock_create(net, &udp, &sock);
	if (err)
		return ERR_PTR(err);
	setup_udp_tunnel_sock(net, sock->sk, &tunnel);
	return sock->sk;
}

int lisp_port_open(struct lisp_port *port, struct lisp_dev *lisp)
{
	int vrf = lisp_lower_is_absent(lisp) ? lisp_config(lisp)->absent_vrf :
					       lisp_port_vrf(lisp->lower);
	struct sock *sk4, *sk6 = NULL;

	if (port->open) {
		if (port->vrf != vrf) {
			net_info_ratelimited("%s: port %u is in use with an underlay in another VRF\n",
					     lisp->dev->name, ntohs(port->number));
			return -EADDRINUSE;
		}
		port->open++;
		return 0;
	}

	WRITE_ONCE(port->vrf, vrf);
	sk4 = lisp_socket_create(port, lisp->net, AF_INET);
	if (IS_ERR(sk4))
		return PTR_ERR(sk4);
	if (ipv6_mod_enabled())
		sk6 = lisp_socket_create(port, lisp->net, AF_INET6);
	if (IS_ERR(sk6)) {
		udp_tunnel_sock_release(sk4);
		return PTR_ERR(sk6);
	}

	rcu_assign_pointer(port->sk4, sk4);
	rcu_assign_pointer(port->sk6, sk6);
	port->open = 1;
	return 0;
}

void lisp_port_close(struct lisp_port *port)
{
	struct sock *sk4, *sk6;

	if (--port->open)
		return;

	sk4 = rcu_replace_pointer(port->sk4, NULL, lockdep_rtnl_is_held());
	sk6 = rcu_replace_pointer(port->sk6, NULL, lockdep_rtnl_is_held());
	synchronize_net();
	udp_tunnel_sock_release(sk4);
	if (sk6)
		udp_tunnel_sock_release(sk6);
}
