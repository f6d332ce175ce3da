// Without an address after the #, this page serves a list. With one, it is that list's client.
import { createPeer } from 'voile';

const [status, list] = document.querySelectorAll('[role=status], ul');
const [[link], [form]] = [document.getElementsByTagName('a'), document.forms];
const [input] = form.getElementsByTagName('input');
addEventListener('error', ({ error }) => (status.textContent = error.message));

const relay = new URLSearchParams(location.search).get('relay') ?? 'ws://127.0.0.1:5150';
const peer = await createPeer({ bootstrap: [relay] });

/** @param {string[]} items */
function show(items) {
  const rows = items.map((textContent) =>
    Object.assign(document.createElement('li'), { textContent }),
  );
  list.replaceChildren(...rows);
}

/** @type {string[]} */
const items = JSON.parse(localStorage.getItem('items') ?? '[]');

/** @param {Request} request */
async function api(request) {
  if (new URL(request.url).pathname !== '/items') return new Response('Not found', { status: 404 });
  if (request.method === 'POST') {
    // A body may be endless, so its size is checked before it is read.
    const length = Number(request.headers.get('content-length'));
    if (!(length > 0 && length <= 200) || items.length >= 100) {
      return new Response('The item is too long, or the list is full', { status: 413 });
    }
    items.push(await request.text());
    localStorage.setItem('items', JSON.stringify(items));
    show(items);
  }
  return Response.json(items);
}

async function serve() {
  const { address } = await peer.services.serve('list', api);
  Object.assign(link, { href: `#${address}`, textContent: address, hidden: false });
  return address;
}

/** @param {RequestInit} [init] */
async function call(init) {
  const response = await peer.services.fetch(address, '/items', init);
  if (!response.ok) throw new Error(await response.text());
  show(await response.json());
  status.textContent = location.hash
    ? 'This list comes from another tab.'
    : 'This tab serves the list. Open its link in another browser:';
}

const address = location.hash.slice(1) || (await serve());
form.addEventListener('submit', (event) => {
  event.preventDefault();
  call({ method: 'POST', body: input.value }).catch(reportError);
  form.reset();
});
await call();
