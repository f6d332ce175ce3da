// One seed's run: a calm start, a storm of faults under the workload, healing, and the checks.
import { createHash } from 'node:crypto';
import { limits } from '../../../src/core/base/limits.js';
import { stayAway, takeEarlyLook } from './absence.js';
import { busyTables, findExcess, findLock, idleTables } from './bounds.js';
import { injectFaults, restart } from './faults.js';
import { filesWork } from './workload/files.js';
import { lettersWork } from './workload/letters.js';
import { messagesWork } from './workload/messages.js';
import { roomsWork } from './workload/rooms.js';
import { servicesWork } from './workload/services.js';
import { subkeysWork } from './workload/subkeys.js';
import { tablesWork } from './workload/tables.js';
import { treeWork } from './workload/tree.js';
import { minute, second, Stopped, World } from './world.js';

/** The parts of the workload that can be run alone. */
const namedWork = { rooms: roomsWork, services: servicesWork };

const stormTime = 30 * second;
const meanPause = 900;
/** Past this, something that the checks wait for will never end. */
const longestRun = 40 * minute;

/** Two runs of one seed have the same `fingerprint`, which covers every step and every packet. */
export async function runSeed(seed, { work } = {}) {
  const world = new World(seed);
  const { clock, wires } = world.simulation;
  clock.eventsPerTurn = 1000;
  const hash = createHash('sha1');
  const stopHashing = wires.delivered.on(({ data }) => hash.update(data));
  const overdue = world.sleep(longestRun).then(() => {
    const names = [...world.pending].map(({ name }) => name);
    world.fail('settled', `the run does not end. Under way: ${names.join(', ')}`);
  });
  const running = play(world, work).catch(
    (error) => error instanceof Stopped || world.report(error),
  );
  await clock.run(Promise.race([running, overdue]));
  const stopping = world.members.map(async (member) => member.run && member.stop());
  await clock.run(Promise.all(stopping));
  stopHashing();
  const { steps, failure } = world;
  return { steps, failure, fingerprint: hash.update(steps.join()).digest('hex').slice(0, 12) };
}

/**
 * Each part of the workload has `actions` for the storm, and may have `join` for each peer that
 * starts, `copy` for a device's backup, `follow` for a stranger who reads early, `verifyAlone` for
 * when all devices are away, `verify` for the healed network, and `leave` to undo `join`.
 */
async function play(world, work) {
  await build(world);
  const parts = await Promise.all(
    (work ? [namedWork[work]] : chooseWork(world)).map(async (start) => start(world)),
  );
  const inEach = (step, run) => Promise.all(parts.map(async (part) => part[step]?.(run)));
  const joining = new Set();
  const join = async (run) => {
    joining.add(run);
    await inEach('join', run);
    joining.delete(run);
  };
  await Promise.all(world.runs.map(join));
  world.onRestart = (run) => world.devices.includes(run.member) && world.background(join(run));
  world.onBackup = (copy) => parts.forEach((part) => part.copy?.(copy));

  const end = world.now + stormTime;
  const actions = parts.flatMap((part) => part.actions);
  const [follower] = await Promise.all([
    world.dice.chance(0.5) && takeEarlyLook(world, inEach),
    injectFaults(world, end),
    act(world, actions, end),
  ]);
  await loseOne(world);

  world.log('healed');
  await world.eventually('settled', () => {
    const [stuck] = [...world.pending].filter(({ start }) => start <= end + minute);
    return stuck && `${stuck.name} has not settled`;
  });
  await raiseQuotas(world);
  if (follower) await stayAway(world, inEach, follower);
  await world.eventually('recovery', () => {
    if (joining.size > 0) return 'a device cannot open its records, watches or route';
    const behind = world.runs.find(({ parts: { recordParts } }) =>
      recordParts.copies.all().some(([, { queued }]) => queued > 0),
    );
    return behind && `${behind.member.name} has not sent its queued writes`;
  });
  const stranger = await world.addStranger('stranger');
  await world.demand(stranger, 'ready', (peer) => peer.ready());
  await inEach('verify', stranger);

  world.log('letting go');
  await Promise.all(world.runs.map((run) => inEach('leave', run)));
  await world.eventually('bounds', () => findLock(world, stranger));
  // Deferred refreshes open circuits at unrelated times, and each circuit has a timer until it is idle.
  const quietTime = limits.records.deferral + limits.onion.circuitIdleTime;
  await world.eventually('bounds', () => findExcess(world, busyTables), quietTime);
  // Idle paths last ten minutes, which take longer to simulate than all of the rest,
  // and longer still with so few relays that peers keep looking for more.
  if (world.relays.length < 6 || !world.dice.chance(0.1)) return;
  // Suppliers go on counting replicas and announcing, so a moment at which all rest may take long to come.
  await world.eventually('bounds', () => findExcess(world, idleTables), 40 * minute);
}

/** Two parts of the workload, or now and then four. Few calls then meet each other more often. */
function chooseWork({ dice, devices }) {
  const all = [
    (world) => treeWork(world, 'shared', [...devices]),
    (world) => treeWork(world, 'other', devices.slice(dice.between(1, 2))),
    subkeysWork,
    lettersWork,
    filesWork,
    tablesWork,
    messagesWork,
    roomsWork,
    servicesWork,
  ];
  const count = dice.chance(0.05) ? 4 : 2;
  return Array.from({ length: count }, () => all.splice(dice.between(0, all.length - 1), 1)[0]);
}

async function build(world) {
  const { dice, relays, devices } = world;
  for (
    let number = 0, count = dice.pick([3, 4, 4, 4, 4, 4, 5, 6, 6, 7]);
    number < count;
    number++
  ) {
    const address = `ws://relay-${number}.test`;
    relays.push(world.add(`relay-${number}`, { safety: 'direct', serve: false }, address));
  }
  // In some runs the relays fill up, with records or with replicas.
  world.hasLackedRoom = dice.chance(0.2);
  const room = world.hasLackedRoom && dice.spread(20_000, 200_000);
  for (const relay of room ? relays : []) {
    const draw = () => dice.between(room, 1.3 * room);
    relay.quotas = { storageBytes: draw(), replicaBytes: draw() };
    world.log(`${relay.name}: ${JSON.stringify(relay.quotas)}`);
  }
  const shareServing = dice.pick([0, 0, 0, 0, 0.5, 1]);
  for (const name of ['ann', 'ben', 'cat']) {
    const options = { serve: dice.chance(shareServing) };
    if (dice.chance(0.75)) options.safety = 'direct';
    const device = world.add(name, options);
    device.machine.nat = dice.pick(['none', 'preserving', 'preserving', 'randomising']);
    world.log(`${name}: ${JSON.stringify(options)}, NAT ${device.machine.nat}`);
    devices.push(device);
  }
  world.log(`${relays.length} relays`);
  for (const member of world.members) {
    const { parts } = await member.start();
    member.restingListeners = parts.recordParts.copies.merged.size;
    await parts.attachment.isOnline(parts.runtime.signal);
  }
  await Promise.all(world.runs.map((run) => world.demand(run, 'ready', (peer) => peer.ready())));
}

/** Calls come in bursts, so that they meet each other. */
async function act(world, actions, end) {
  const { dice } = world;
  while (world.now < end && !world.failure) {
    const action = dice.pick(actions);
    for (let left = dice.pick([1, 1, 1, 3]); left > 0; left--) {
      const { run, clock } = dice.pick(world.devices);
      if (run && !clock.isAsleep) world.background(action(run));
    }
    await world.sleep(2 * meanPause * dice.fraction());
  }
}

/** The operators of full relays start them again with more room. */
async function raiseQuotas(world) {
  for (const relay of world.relays.filter(({ quotas }) => quotas)) {
    // Writers send again what a holder has dropped, so a later reader would seldom show it.
    const { heldRecords, parts } = relay.run;
    if ([...heldRecords].some((id) => !parts.held.meta(id))) {
      world.fail('no lost write', `${relay.name} has dropped a record within its term`);
    }
    const endTrouble = relay.trouble();
    await relay.stop();
    relay.quotas = undefined;
    await restart(world, relay);
    await world.sleep(second);
    endTrouble();
  }
}

/** In some runs the third device never comes back, so that only `stored` can have kept its writes. */
async function loseOne(world) {
  const device = world.devices[2];
  if (!world.dice.chance(0.3) || !device.run) return;
  world.log(`! ${device.name} is lost for good`);
  device.isLost = true;
  device.impose('down');
  device.disk.cutPower();
  await device.stop();
  await world.sleep(second);
}
