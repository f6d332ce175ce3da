// A small internet in network namespaces: a bridge, hosts on it, and hosts behind nftables NATs.
// None of it has a route to this machine's own network. Its addresses are from the range that is
// set aside for tests of network devices (RFC 2544), or else look public, each in its own subnet.
import { execFileSync } from 'node:child_process';

const prefix = `voile-${process.pid}`;
const ip = (words, input) => execFileSync('ip', words.split(' '), { input, stdio: 'pipe' });

/** Why namespaces cannot be used here, if they cannot. */
export function whyNoNamespaces() {
  const name = `${prefix}-probe`;
  try {
    ip(`netns add ${name}`);
    try {
      ip(`-n ${name} link add probe type veth peer name other`);
      ip(
        `netns exec ${name} nft -f -`,
        'table ip t { chain c { type nat hook postrouting priority 0; masquerade; }; }',
      );
    } finally {
      ip(`netns delete ${name}`);
    }
    return undefined;
  } catch (error) {
    return `it needs root, iproute2 and nftables (${String(error.stderr ?? error.message).trim()})`;
  }
}

/** Like a home router, each lets in only answers to what went out. */
function rulesOf(nat, forwarded) {
  return `table ip router {
    chain out { type nat hook postrouting priority 100; oifname "wan" masquerade ${nat === 'port-randomising' ? 'fully-random' : ''}; }
    chain in { type nat hook prerouting priority -100; ${forwarded ? `iifname "wan" meta l4proto { tcp, udp } th dport ${forwarded} dnat to 10.0.0.2;` : ''} }
    chain own { type filter hook input priority 0; policy drop; }
    chain through {
      type filter hook forward priority 0; policy drop;
      ${nat === 'UDP blocked' ? 'meta l4proto udp drop' : ''}
      iifname "lan" accept
      ct state established,related accept
      ct status dnat accept
    }
  }`;
}

export function buildInternet({ looksPublic = false } = {}) {
  const [range, bits] = looksPublic ? ['44', 8] : ['198.18', 16];
  const addressAt = (number) => (looksPublic ? `${range}.${number}.0.1` : `${range}.${number}.1`);
  const namespaces = [];
  const addNamespace = () => {
    const name = `${prefix}-${namespaces.length}`;
    ip(`netns add ${name}`);
    namespaces.push(name);
    ip(`-n ${name} link set lo up`);
    return name;
  };
  const core = addNamespace();
  ip(`-n ${core} link add bridge type bridge`);
  ip(`-n ${core} link set bridge up`);
  let addresses = 0;

  function plugIn(namespace) {
    const port = `port${namespaces.length}`;
    ip(`-n ${namespace} link add wan type veth peer name ${port} netns ${core}`);
    ip(`-n ${core} link set ${port} master bridge up`);
    ip(`-n ${namespace} link set wan up`);
    return port;
  }

  function giveAddress(namespace) {
    const address = addressAt(++addresses);
    ip(`-n ${namespace} address flush dev wan`);
    ip(`-n ${namespace} address add ${address}/${bits} dev wan`);
    // Browsers look for the interface that has the default route. Nobody has this address.
    ip(`-n ${namespace} route replace default via ${addressAt(0)}`);
    return address;
  }

  return {
    /** `forwarded` is a port that the NAT passes on to the host. */
    addHost(nat = 'public', forwarded) {
      const edge = addNamespace();
      const host = {
        core,
        port: plugIn(edge),
        namespace: edge,
        address: giveAddress(edge),
        move: () => (host.address = giveAddress(edge)),
      };
      if (nat === 'public') return host;
      host.namespace = addNamespace();
      ip(`-n ${edge} link add lan type veth peer name eth netns ${host.namespace}`);
      for (const [namespace, device, address] of [
        [edge, 'lan', '10.0.0.1'],
        [host.namespace, 'eth', '10.0.0.2'],
      ]) {
        ip(`-n ${namespace} address add ${address}/24 dev ${device}`);
        ip(`-n ${namespace} link set ${device} up`);
      }
      ip(`-n ${host.namespace} route add default via 10.0.0.1`);
      ip(`netns exec ${edge} tee /proc/sys/net/ipv4/ip_forward`, '1');
      ip(`netns exec ${edge} nft -f -`, rulesOf(nat, forwarded));
      return host;
    },
    remove() {
      for (const name of namespaces.splice(0)) ip(`netns delete ${name}`);
    },
  };
}
