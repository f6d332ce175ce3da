// A name server for tests: `node name-server.mjs HOST PORT ZONE`. The zone is a JSON file of names
// and their IPv4 addresses, and is read at each query. It prints its port once it listens.
import { createSocket } from 'node:dgram';
import { readFileSync } from 'node:fs';
import dns from 'dns-packet';

const [host, port, zonePath] = process.argv.slice(2);
const noSuchName = 3;

const socket = createSocket('udp4').on('message', (packet, from) => {
  const { id, questions } = dns.decode(packet);
  const [{ name, type }] = questions;
  const data = JSON.parse(readFileSync(zonePath, 'utf8'))[name.toLowerCase()];
  const answers = data && type === 'A' ? [{ name, type, ttl: 0, data }] : [];
  const flags = dns.AUTHORITATIVE_ANSWER | dns.RECURSION_AVAILABLE | (data ? 0 : noSuchName);
  const answer = dns.encode({ type: 'response', id, flags, questions, answers });
  socket.send(answer, from.port, from.address);
});
socket.bind(Number(port), host, () => console.log(socket.address().port));
