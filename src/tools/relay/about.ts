// `/about.json`, which tells `voile check` what it cannot learn as a peer.
import type { RequestListener } from 'node:http';
import { holdingsOf, type NativeParts } from '../../hosts/node/relay-entry.js';
import { freeBytesOf } from '../admin/status.js';
import { version } from '../installed.js';
import { toolLimits } from '../limits.js';

export interface About {
  version: string;
  /** The bytes that are left for records, and for files. */
  room: { records: number; files: number };
}

/** Anyone may ask, and counting takes time, so an answer is used for a while. */
export function aboutOf(parts: NativeParts): RequestListener {
  let answer: Promise<About> | undefined;
  return (_request, response) => {
    answer ??= measure(parts).finally(() =>
      parts.runtime.after(toolLimits.aboutTime, () => (answer = undefined)),
    );
    const headers = {
      'Content-Type': 'application/json',
      'Cache-Control': 'no-store',
      Connection: 'close',
    };
    answer.then(
      (about) => response.writeHead(200, headers).end(`${JSON.stringify(about)}\n`),
      () => response.writeHead(503, headers).end(),
    );
  };
}

async function measure(parts: NativeParts): Promise<About> {
  const { records, replicas } = await holdingsOf(parts);
  const free = (await freeBytesOf(parts)) ?? Infinity;
  const left = ({ quota, bytes }: typeof replicas): number => rough(Math.min(quota - bytes, free));
  return { version, room: { records: left(records), files: left(replicas) } };
}

/** Rounds down to one digit. An exact figure would show onlookers the size of each new file. */
function rough(bytes: number): number {
  if (bytes < 1) return 0;
  const unit = 10 ** Math.floor(Math.log10(bytes));
  return Math.floor(bytes / unit) * unit;
}
