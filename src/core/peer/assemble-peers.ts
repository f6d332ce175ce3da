// Builds the parts by which this peer meets others than relays: it takes circuits, upgrades relayed
// links, and joins the mesh. A page that only reads and writes has no need of them.
import { limits } from '../base/limits.js';
import type { Rtc } from '../base/platform.js';
import { isHybrid } from '../base/wire/dial-info.js';
import { BufferBudget } from '../net/link/buffer-budget.js';
import { DirectUpgrades } from '../net/link/direct-upgrades.js';
import { HolePuncher } from '../net/link/hole-punching.js';
import { serveHeaders } from '../net/onion/headers/serve-headers.js';
import { Hop } from '../net/onion/hop.js';
import { PrivateRoutes } from '../net/onion/private-routes.js';
import { serveTunnels } from '../net/onion/serve-tunnels.js';
import { MeshDiscovery } from '../net/routing/mesh-discovery.js';
import { Mesh } from '../net/routing/mesh.js';
import { Reachability } from '../net/routing/reachability.js';
import { serveRelaying } from '../net/routing/relaying.js';
import type { NetworkParts } from './assemble-network.js';
import { showsAddress, type Settings } from './settings.js';

export interface PeerParts {
  holePuncher: HolePuncher | undefined;
  upgrades: DirectUpgrades;
  reachability: Reachability;
  meshDiscovery: MeshDiscovery;
  mesh: Mesh;
  hop: Hop;
  privateRoutes: PrivateRoutes;
}

export function assemblePeers(
  rtc: Rtc | undefined,
  settings: Settings,
  below: NetworkParts,
): PeerParts {
  const { runtime, self, links, paths } = below;
  const quota = settings.quotas.circuits;
  const bufferBudget = new BufferBudget(limits.session.carriedBytes);
  const holePuncher = rtc && new HolePuncher(runtime, links, rtc, self);
  const upgrades = new DirectUpgrades(runtime, { ...below, holePuncher }, showsAddress(settings));
  serveRelaying({ ...below, bufferBudget }, quota);
  const reachability = new Reachability(runtime, below, settings.listening);
  const meshDiscovery = new MeshDiscovery(runtime, below);
  const mesh = new Mesh(runtime, { ...below, meshDiscovery, upgrades });

  const privateRoutes = new PrivateRoutes(runtime, self, paths);
  const hop = new Hop(runtime, { ...below, bufferBudget, quota });
  const circuitParts = { ...below, hop, privateRoutes };
  serveHeaders(runtime, circuitParts);
  if (isHybrid(runtime.versions[1])) serveTunnels(runtime, circuitParts);
  return { holePuncher, upgrades, reachability, meshDiscovery, mesh, hop, privateRoutes };
}
