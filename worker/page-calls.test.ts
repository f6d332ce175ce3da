import { expect, test } from 'vitest';
import { limits } from '../src/core/base/limits.js';
import { signatures } from '../src/hosts/page/signatures.js';
import { PageCalls } from './page-calls.js';

test("a page that is far behind loses a room's messages, but none of its entries", async () => {
  const listeners = {};
  const subscribe = (name) => async (listener) => void (listeners[name] = listener);
  const room = { onEntry: subscribe('entry'), onMessage: subscribe('message') };
  const runtime = { within: (_time, _what, signal, work) => work(signal) };
  const given = [];
  const stuckPage = { callback: (_ticket, event) => new Promise(() => given.push(event)) };
  const calls = new PageCalls(
    { signal: new AbortController().signal, parts: { runtime } },
    async () => ({ join: async () => room }),
    stuckPage,
    { attach() {}, cursor() {} },
  );
  const invoke = (invocation) =>
    calls.invoke({ ...invocation, signature: signatures[invocation.method] });
  await invoke({ ticket: 1, method: 'rooms.join', args: [], kept: {} });
  const inRoom = { of: 1, kept: { callback: 'argument' } };
  await invoke({ ...inRoom, ticket: 2, method: 'room.onEntry', args: [] });
  await invoke({ ...inRoom, ticket: 3, method: 'room.onMessage', args: [] });

  for (let left = limits.page.waitingEvents; left > 0; left--) void listeners.message('a message');
  await expect(listeners.message('one too many')).rejects.toMatchObject({ code: 'busy' });
  void listeners.entry('an entry');
  expect(given.slice(-2)).toEqual(['a message', 'an entry']);
});
