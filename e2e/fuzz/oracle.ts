// What every parser must do with every input. Both drivers judge by this alone.
import assert from 'node:assert/strict';
import { getHeapStatistics } from 'node:v8';
import { VoileError, type ErrorCode } from '../../src/api/errors.js';

export interface Target {
  /** Tells the mutations what structure to look for. */
  form: 'bytes' | 'text' | 'cbor' | 'json';
  /** Valid inputs. */
  samples: Uint8Array[];
  /** Gives something truthy if the parser took the input, and asserts what must then hold. */
  run: (input: Uint8Array) => unknown;
  /** The errors that its contract allows. By default it may not throw at all. */
  codes?: readonly ErrorCode[];
  /** How many inputs `npm test` gives it, if it is too slow for the usual number. */
  quickRuns?: number;
  /** Every sample gives the same run, so `npm test` tries only the first as it is. */
  hasEqualSamples?: boolean;
  close?: () => void | Promise<void>;
}

const MiB = 2 ** 20;
/** The heap's share includes garbage that is not yet collected. */
const most = { milliseconds: 1000, heap: 64 * MiB, buffers: 16 * MiB };

const bugs = [];
/** For `Platform.report`. */
export const report = (error) => void bugs.push(error);

/** For a call to a whole peer, which may fail with any code but `internal`. */
export async function orRefused(work) {
  try {
    return await work;
  } catch (error) {
    if (!(error instanceof VoileError)) throw error;
    if (error.code === 'internal') throw error.cause ?? error;
    return undefined;
  }
}

/** Throws on a finding. Otherwise tells whether the input was taken. */
export async function judge(target: Target, input: Uint8Array): Promise<boolean> {
  let outcome = await measure(target, input);
  // A first run may also have paid for compiling, or for loading a module.
  if (outcome.excess) outcome = await measure(target, input);
  assert(!outcome.excess, `${input.length} bytes cost too many ${outcome.excess}`);
  return outcome.isTaken;
}

async function measure({ run, codes = [] }: Target, input: Uint8Array) {
  const before = usage();
  let isTaken = false;
  try {
    // A parser owns its input, and may overwrite it.
    isTaken = !!(await run(input.slice()));
  } catch (error) {
    if (!(error instanceof VoileError && codes.includes(error.code))) bugs.push(error);
  }
  const after = usage();
  const [bug] = bugs.splice(0);
  if (bug) throw bug;
  const kind = Object.keys(most).find((name) => after[name] - before[name] > most[name]);
  return { isTaken, excess: kind && (kind === 'milliseconds' ? kind : `bytes of ${kind}`) };
}

/** Processor time, so that a busy machine fails no test. */
function usage() {
  const { user, system } = process.cpuUsage();
  const { used_heap_size: heap, external_memory: buffers } = getHeapStatistics();
  return { milliseconds: (user + system) / 1000, heap, buffers };
}
