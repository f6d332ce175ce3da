// People on a simulated network, who come and go.
import { onTestFinished, vi, expect } from 'vitest';
import { createSocial } from '../../src/social/index.js';
import { simulate } from './simulated.js';

export const posts = ['social', '1', 'posts'];
export const textsOf = (page) => (page.items ?? page).map(({ text }) => text);

export async function society(given?) {
  const network = given ?? (await simulate());
  const now = () => new Date(network.wall);
  const bugs = vi.spyOn(console, 'error');
  const everyone = [];
  onTestFinished(async () => {
    for (const social of everyone) await social.close();
    expect(bugs.mock.calls).toEqual([]);
    bugs.mockRestore();
  });

  async function open(storage, phrase?) {
    const { peer, machine } = await network.addPeer({ storage, serve: false });
    if (phrase) await peer.users.login(phrase);
    const social = await createSocial(peer, { now });
    everyone.push(social);
    return {
      ...social,
      peer,
      machine,
      async leave() {
        await social.close();
        await peer.close();
      },
      comeBack: () => open(storage),
    };
  }

  let devices = 0;
  return {
    network,
    now,
    /** Lets all that is under way arrive. */
    settle: () => network.sleep(10_000),
    person: async (name) => {
      const person = await open(`device ${devices++}`);
      await person.profiles.update({ name });
      await person.sync();
      // The inbox is made after the first read.
      await network.sleep(3000);
      return person;
    },
    newDevice: async (phrase?) => {
      const person = await open(`device ${devices++}`, phrase);
      await person.sync();
      return person;
    },
  };
}

export async function follow(follower, ...others) {
  for (const { user } of others) await follower.people.set(user, { following: true });
}
