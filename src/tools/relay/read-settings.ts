// Reads a table of settings. Each has one name: a flag, a key in a TOML file, and in capitals after
// `VOILE_`, an environment variable. A flag beats the environment, which beats the file.
import { readFileSync } from 'node:fs';
import { parse as parseToml, TomlError } from 'smol-toml';
import { invalid } from '../../api/arguments.js';
import { messageOf } from '../../api/errors.js';
import { didYouMean } from '../../api/suggestion.js';
import type { Kind } from './setting-kinds.js';

export interface Setting<T, Default> {
  kind: Kind<T>;
  help: string;
  fallback: Default;
}

export type SettingsTable = Record<string, Setting<unknown, unknown>>;

/** The value of each setting of a table. */
export type ValuesOf<Table> = {
  [Name in keyof Table]: Table[Name] extends Setting<infer T, infer Default>
    ? T | (Default & undefined)
    : never;
};

export type Flags = Record<string, string | string[] | boolean | undefined>;

export function setting<T, Default extends T | undefined = undefined>(
  kind: Kind<T>,
  help: string,
  fallback?: Default,
): Setting<T, Default> {
  return { kind, help, fallback: fallback as Default };
}

export function readSettings<Table extends SettingsTable>(
  table: Table,
  flags: Flags,
  environment: NodeJS.ProcessEnv,
  filePath: string | undefined,
): ValuesOf<Table> {
  const file = filePath === undefined ? {} : readFile(table, filePath);
  const entries = Object.entries(table).map(([name, { kind, fallback }]) => {
    const variable = `VOILE_${name.toUpperCase().replaceAll('-', '_')}`;
    const sources: [where: string, value: unknown][] = [
      [`--${name}`, flags[name]],
      // An empty variable is refused like any other wrong value: it may be a secret that failed to load.
      [variable, environment[variable]],
      [`${name} in ${filePath}`, file[name]],
    ];
    const [where, value] = sources.find(([, given]) => given !== undefined) ?? [];
    if (where === undefined) return [name, fallback];
    const parts: unknown[] = Array.isArray(value) && kind.isList ? value : [value];
    const read = parts.every((part) => typeof part !== 'object')
      ? kind.read(parts.join(','))
      : undefined;
    // The value is not repeated, since some are secret.
    if (read === undefined) throw invalid(where, `expected ${kind.accepts}`);
    return [name, read];
  });
  return Object.fromEntries(entries) as ValuesOf<Table>;
}

function readFile(table: SettingsTable, filePath: string): Record<string, unknown> {
  const what = `configuration file ${filePath}`;
  let file: Record<string, unknown>;
  try {
    file = parseToml(readFileSync(filePath, 'utf8'));
  } catch (error) {
    throw invalid(
      what,
      error instanceof TomlError ? `line ${error.line} is not valid TOML` : messageOf(error),
    );
  }
  const unknown = Object.keys(file).find((name) => !Object.hasOwn(table, name));
  if (unknown === undefined) return file;
  const known = Object.keys(table);
  const advice = didYouMean(unknown, known);
  throw invalid(what, `${JSON.stringify(unknown)} is not one of ${known.join(', ')}${advice}`);
}
