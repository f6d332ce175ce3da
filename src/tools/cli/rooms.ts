// `voile room`.
import { createInterface } from 'node:readline';
import type { WriteResult } from '../../api/key-value.js';
import type { RoomEntry } from '../../api/rooms.js';
import { createPeer } from '../../hosts/node/index.js';
import { printable } from '../display.js';
import { interruption, printJson, untilAborted } from './terminal.js';
import { parseJson } from './values.js';
import { withPeer, type PeerFlags } from './with-peer.js';

/** Lines of standard input whose results are awaited together. */
const linesAtOnce = 1024;

export async function createRoom({ from, json }: { from?: string; json?: boolean }): Promise<void> {
  const peer = await createPeer({ attach: false, serve: false, webrtc: false, log: 'silent' });
  try {
    const link = await peer.rooms.create({ from });
    const readOnly = await peer.rooms.readOnly(link);
    if (json) return printJson({ link, readOnly });
    console.log(link);
    console.error(`Whoever has that link may read and write. This one only reads:\n${readOnly}`);
  } finally {
    await peer.close();
  }
}

/** Appends one value or, with none given, each line of standard input as it comes. */
export function appendToRoom(
  link: string,
  given: string | undefined,
  flags: PeerFlags & { as?: string },
): Promise<void> {
  const signal = interruption();
  return withPeer(flags, {}, async ({ rooms }) => {
    const room = await rooms.join(link, { as: flags.as, signal });
    const lines = given === undefined ? createInterface({ input: process.stdin, signal }) : [given];
    let appending: Promise<WriteResult>[] = [];
    let result: WriteResult = { state: 'stored' };
    // An entry is stored only if all before it are, so the last result speaks for all.
    const settle = async (): Promise<void> => {
      result = (await Promise.all(appending)).at(-1) ?? result;
      appending = [];
    };
    try {
      for await (const line of lines) {
        const append = room.append(flags.json ? parseJson('value', line) : line);
        // `settle` reports a failure, which must not pass for unhandled until then.
        append.catch(() => {});
        if (appending.push(append) === linesAtOnce) await settle();
      }
    } finally {
      await settle();
    }
    if (result.state === 'queued' && flags.data === undefined) {
      // Without a folder, nothing that is queued would outlive this command.
      await room.flush();
      result = { state: 'stored' };
    }
    if (flags.json) printJson(result);
    else console.log(result.state);
    if (result.state === 'queued') {
      console.error(result.reason ?? 'It is sent when this peer is next online.');
    }
  });
}

export function followRoom(
  link: string,
  flags: PeerFlags & { after?: string; exit?: boolean },
): Promise<void> {
  const signal = interruption();
  const print = (entry: RoomEntry): void => {
    if (flags.json) printJson(entry);
    else if (typeof entry.value === 'string') console.log(printable(entry.value));
    else printJson(entry.value);
  };
  return withPeer(flags, {}, async (peer) => {
    const room = await peer.rooms.join(link, { signal });
    await peer.ready({ signal });
    await room.onEntry(print, { after: flags.after });
    let problem: string | undefined;
    let isSynced = false;
    await room.onStatus((status) => {
      if (status.problem && status.problem !== problem && !flags.exit) {
        console.error(status.problem);
      }
      ({ problem, synced: isSynced } = status);
    });
    if (flags.exit && isSynced) return;
    if (flags.exit) throw new Error(problem ?? "The room's holders do not answer. Try again later");
    console.error('Following. Press Ctrl-C to stop.');
    await untilAborted(signal);
  });
}
