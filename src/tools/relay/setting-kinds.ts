// The kinds of value that a setting or a flag takes, and how each is read from text.
import { unlessRefused } from '../../common/unless-refused.js';

export interface Kind<T> {
  accepts: string;
  /** Gives `undefined` for text that it does not accept. */
  read(text: string): T | undefined;
  isList?: boolean;
  /** Whether its flag takes no value. */
  isSwitch?: boolean;
}

export const onOrOff: Kind<boolean> = {
  accepts: 'true or false',
  isSwitch: true,
  read: (text) => (text === 'true' || text === 'false' ? text === 'true' : undefined),
};

export function textOf(accepts: string, check: (text: string) => unknown = Boolean): Kind<string> {
  return { accepts, read: (text) => (unlessRefused(() => check(text)) ? text : undefined) };
}

export function numberFrom(least: number, most: number): Kind<number> {
  const fits = (text: string): boolean =>
    /^\d+$/.test(text) && Number(text) >= least && Number(text) <= most;
  return {
    accepts: `a whole number from ${least} to ${most}`,
    read: (text) => (fits(text) ? Number(text) : undefined),
  };
}

export function oneOf<Word extends string>(words: readonly Word[]): Kind<Word> {
  return {
    accepts: `one of ${words.join(', ')}`,
    read: (text) => words.find((word) => word === text),
  };
}

export function listOf<T>(item: Kind<T>, most: number): Kind<T[]> {
  return {
    accepts: `a list of 1 to ${most}, each ${item.accepts}`,
    isList: true,
    read(text) {
      const items = text.split(',').map((part) => item.read(part.trim()));
      return items.length <= most && items.every((one) => one !== undefined) ? items : undefined;
    },
  };
}

const units: Record<string, number> = {
  '': 1,
  kb: 1e3,
  mb: 1e6,
  gb: 1e9,
  kib: 2 ** 10,
  mib: 2 ** 20,
  gib: 2 ** 30,
};

export function sizeFrom(least: number, inWords: string): Kind<number> {
  return {
    accepts: `a size of at least ${inWords}, in bytes or with kB, MB, GB, KiB, MiB or GiB`,
    read(text) {
      const [, digits, unit = ''] = /^(\d+(?:\.\d+)?) ?([kmg]i?b)?$/i.exec(text) ?? [];
      const bytes = Math.floor(Number(digits) * units[unit.toLowerCase()]!);
      return bytes >= least && Number.isSafeInteger(bytes) ? bytes : undefined;
    },
  };
}

const timeUnits: Record<string, number> = { m: 60_000, h: 3_600_000, d: 86_400_000 };

/** A time from `least` to `most` milliseconds. `inWords` names those two. */
export function durationFrom(least: number, most: number, inWords: string): Kind<number> {
  return {
    accepts: `a time from ${inWords}: a whole number, and m, h or d for minutes, hours or days`,
    read(text) {
      const [, digits, unit = ''] = /^(\d+) ?([mhd])$/.exec(text) ?? [];
      const time = Number(digits) * timeUnits[unit]!;
      return time >= least && time <= most ? time : undefined;
    },
  };
}
