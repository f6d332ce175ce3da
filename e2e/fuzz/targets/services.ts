// What reaches a service or its client: an address, a key, a record's entry, a stream's messages, and HTTP.
import assert from 'node:assert/strict';
import * as v from 'valibot';
import { concat, utf8 } from '../../../src/core/base/crypto/bytes.js';
import { limits } from '../../../src/core/base/limits.js';
import { decode, encode } from '../../../src/core/base/wire/cbor.js';
import { fetchingOver } from '../../../src/core/peer/methods/web-services.js';
import {
  formatServiceKey,
  keysOf,
  parseAddress,
  parseServiceKey,
  secretsOf,
} from '../../../src/core/talk/services/address.js';
import { answerRequest } from '../../../src/core/talk/services/http/server.js';
import { RemoteService } from '../../../src/core/talk/services/remote-service.js';
import { ResumableStream } from '../../../src/core/talk/services/resumable-stream.js';
import { instance } from '../../../src/core/talk/services/service-record.js';
import { streamOf } from '../../support/common/assertions.js';
import { alice, blob, filled, newRuntime, textOf } from '../fixtures.js';

const runtime = newRuntime();
const { primitives } = runtime;
const secrets = secretsOf(primitives, filled(32));
const { address } = secrets;
const progress = { received: 0, limit: 20, inputOver: false, outputOver: false };

/** A stream whose other end sends `input` in small pieces. */
function streamFrom(input) {
  const written = [];
  const writable = new WritableStream({ write: (chunk) => void written.push(chunk) });
  return { written, stream: { readable: streamOf(input, 13), writable } };
}

export const serviceTargets = {
  'service-address': () => ({
    form: 'text',
    samples: [utf8(address)],
    codes: ['invalid-argument'],
    run(input) {
      const text = textOf(input);
      assert.equal(keysOf(parseAddress(text)).address, text.trim().toLowerCase());
      return true;
    },
  }),

  'service-key': () => ({
    form: 'text',
    samples: [utf8(formatServiceKey(primitives, filled(32)))],
    codes: ['invalid-argument'],
    run(input) {
      assert.deepEqual(parseServiceKey(primitives, textOf(input)), filled(32));
      return true;
    },
  }),

  'service-entry': () => ({
    form: 'cbor',
    samples: [{ route: blob }, { peer: alice.id }, {}].map((way) =>
      encode({ tag: filled(16), key: alice.id, seen: 2 ** 41, ...way }),
    ),
    run(input) {
      const entry = decode(instance, input);
      if (!entry) return false;
      const service = new RemoteService(runtime, {}, secrets, {});
      service.instances = [entry];
      assert.equal(service.choose([]), (entry.route ?? entry.peer) && entry);
      assert.match(service.offlineError().message, /last seen at \S+Z/);
      return true;
    },
  }),

  /** Bytes are data, and all else is a control message. A reader gets the data, and an end only if one was sent. */
  'service-stream': () => ({
    form: 'cbor',
    samples: [
      [filled(9), ['ack', { ...progress, received: 5 }], filled(3), ['end']],
      [
        ['ack', { ...progress, received: 20, limit: 99, inputOver: true }],
        ['reset', 'failed'],
      ],
    ].map(encode),
    async run(input) {
      const messages = decode(v.array(v.unknown()), input);
      if (!messages) return false;
      const budget = { free: limits.services.windowBudget };
      const stream = new ResumableStream(runtime, budget, 'service');
      let events;
      const stop = () => (events = undefined);
      const listen = (given) => (events = given);
      stream.attach(
        { writable: true, queuedBytes: 0, send() {}, close: stop, reset: stop, listen },
        progress,
      );
      const writing = stream.write(filled(40)).then(() => stream.end());
      const [sent, got] = [[], []];
      for (const message of messages) {
        await Promise.race([writing, Promise.resolve()]).catch(() => {});
        const isData = message instanceof Uint8Array;
        if (isData) sent.push(message);
        events?.message(isData ? concat(Uint8Array.of(0), message) : encode(message));
      }
      stream.reset('lost');
      await Promise.allSettled([writing]);
      let next;
      while ((next = await stream.read().catch(() => null))) got.push(next);
      const all = concat(...got);
      assert.deepEqual(all, concat(...sent).subarray(0, all.length));
      assert(next === null || messages.some((message) => message?.[0] === 'end'));
      assert.equal(budget.free, limits.services.windowBudget);
      return true;
    },
  }),

  'service-request': () => ({
    form: 'text',
    samples: [
      'GET /a?b=c HTTP/1.1\r\nHost: a\r\nCookie: a=1\r\n\r\n',
      'PUT http://b/a HTTP/1.1\r\nHost: a\r\nExpect: 100-continue\r\nContent-Length: 2\r\n\r\nhi',
      'POST / HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n\r\n2;x\r\nhi\r\n0\r\nA: b\r\n\r\n',
    ].map(utf8),
    async run(input) {
      const { written, stream } = streamFrom(input);
      const reports = [];
      const handler = async (request) => {
        assert.equal(new URL(request.url).host, address);
        return new Response(await request.arrayBuffer());
      };
      const report = (error) => reports.push(error);
      await answerRequest({ address, handler, report, after: () => () => {} }, stream);
      assert.deepEqual(reports, []);
      const answer = textOf(concat(...written));
      assert.match(answer, /^HTTP\/1.1 (100|200|400|500) /);
      return answer.includes(' 200 ');
    },
  }),

  'service-response': () => ({
    form: 'text',
    samples: [
      'HTTP/1.1 200 OK\r\nContent-Length: 2\r\nSet-Cookie: a=1\r\n\r\nhi',
      'HTTP/1.1 103 Hints\r\n\r\nHTTP/1.0 404 Gone\r\n\r\nto the end',
      'HTTP/1.1 200 \r\nTransfer-Encoding: chunked\r\n\r\n2\r\nhi\r\n0\r\n\r\n',
    ].map(utf8),
    codes: ['bad-data'],
    async run(input) {
      const response = await fetchingOver(async () => streamFrom(input).stream)(address);
      assert((await response.arrayBuffer()).byteLength < input.length);
      return true;
    },
  }),
};
