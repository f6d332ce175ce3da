// The user with whom the app starts.
import type { Peer, UserId } from 'voile';

const cell = ['app 1', 'device', 'user'] as const;

export async function lastUser({ users, tables }: Peer): Promise<UserId | undefined> {
  const [all, last] = await Promise.all([users.list(), tables.get(...cell)]);
  return all.find((user) => user === last) ?? all[0];
}

export function setLastUser({ tables }: Peer, user: UserId): Promise<void> {
  return tables.put(...cell, user);
}

export function forgetLastUser({ tables }: Peer): Promise<void> {
  return tables.delete(...cell);
}
