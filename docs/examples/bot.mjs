// A bot that answers in chat.html. Run `node bot.mjs`, and open chat.html with `#` and the route
// that it prints.
import { createPeer } from 'voile';

const peer = await createPeer({ bootstrap: [process.argv[2] ?? 'ws://127.0.0.1:5150'] });
const own = await peer.routes.create();

/** @param {import('voile').Message} message */
async function answer({ data }) {
  const { from, text } = JSON.parse(new TextDecoder().decode(data));
  const reply = text ? `That has ${String(text).length} characters.` : 'Hello! Say something.';
  await peer.messages.send(
    from,
    new TextEncoder().encode(JSON.stringify({ from: own, text: reply })),
  );
}

// Anyone who has the route can send anything.
await peer.messages.onMessage((message) =>
  answer(message).catch((error) => console.error(error.message)),
);
process.once('SIGINT', () => peer.close());
console.log(own);
