// A list is a user of its own. Whoever has the page's address has its phrase, and so can edit it.
import { createPeer } from 'voile';
import { liveList } from 'voile/live';

const relay = new URLSearchParams(location.search).get('relay') ?? 'ws://127.0.0.1:5150';
const [[status, list], [form]] = [document.querySelectorAll('p, ul'), document.forms];
const [input] = form.getElementsByTagName('input');
/** @param {Error} error */
const complain = (error) => (status.textContent = error.message);

async function start() {
  const peer = await createPeer({ bootstrap: [relay], storage: 'shared-list' });
  const phrase = location.hash.slice(1);
  const user = phrase ? await peer.users.login(phrase) : await peer.users.create();
  location.hash = (await peer.users.export(user)).replaceAll(' ', '-');

  /** @type {(key: string, text: unknown) => HTMLElement} */
  const rowOf = (key, text) => {
    const button = Object.assign(document.createElement('button'), { textContent: 'Done' });
    button.addEventListener('click', () => peer.kv.delete(user, ['items', key]).catch(complain));
    const row = document.createElement('li');
    row.append(`${String(text)} `, button);
    return row;
  };
  liveList(peer, user, ['items'], { limit: 1000 }).subscribe(({ value, error }) => {
    if (error) complain(error);
    if (value) list.replaceChildren(...value.keys.map((key, at) => rowOf(key, value.values?.[at])));
  });

  form.addEventListener('submit', (event) => {
    event.preventDefault();
    const key = `${Date.now()} ${crypto.randomUUID()}`;
    peer.kv.set(user, ['items', key], input.value).catch(complain);
    form.reset();
  });
  status.textContent = 'Open this address in another browser to share the list.';
  form.hidden = false;
}

start().catch(complain);
