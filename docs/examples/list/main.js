// A list is a user of its own. Whoever has the page's address has its phrase, and so can edit it.
import { createPeer } from 'voile';

const relay = new URLSearchParams(location.search).get('relay') ?? 'ws://127.0.0.1:5150';
const [status, list, form, input] = document.querySelectorAll('p, ul, form, input');
const complain = (error) => (status.textContent = error.message);

async function start() {
  const peer = await createPeer({ bootstrap: [relay], storage: 'shared-list' });
  const phrase = location.hash.slice(1);
  const user = phrase ? await peer.users.login(phrase) : await peer.users.create();
  location.hash = (await peer.users.export(user)).replaceAll(' ', '-');

  const rowOf = ([key, text]) => {
    const button = Object.assign(document.createElement('button'), { textContent: 'Done' });
    button.addEventListener('click', () => peer.kv.delete(user, ['items', key]).catch(complain));
    const row = document.createElement('li');
    row.append(`${text} `, button);
    return row;
  };
  // Reads take turns, so that an older one cannot finish last.
  let showing = Promise.resolve();
  const show = async () => {
    const items = Object.entries((await peer.kv.get(user, ['items'])) ?? {});
    list.replaceChildren(...items.sort(([left], [right]) => left.localeCompare(right)).map(rowOf));
  };
  const refresh = () => (showing = showing.then(show).catch(complain));

  form.addEventListener('submit', (event) => {
    event.preventDefault();
    const key = `${Date.now()} ${crypto.randomUUID()}`;
    peer.kv.set(user, ['items', key], input.value).catch(complain);
    form.reset();
  });
  await peer.kv.watch(user, ['items'], refresh);
  status.textContent = 'Open this address in another browser to share the list.';
  await refresh();
  form.hidden = false;
}

start().catch(complain);
