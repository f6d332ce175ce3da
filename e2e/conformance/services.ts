import { expect } from 'chai';
import {
  bytes,
  expectFailure,
  expectSameBytes,
  mailbox,
  readAll,
  sample,
  streamOf,
  text,
} from '../support/common/assertions.js';

const echo = ({ readable, writable }) => readable.pipeTo(writable);

/** Sends `data`, ends the output, and gives all that comes back. */
async function exchange(connecting, data) {
  const { readable, writable } = await connecting;
  const [answer] = await Promise.all([readAll(readable), streamOf(data, 50_000).pipeTo(writable)]);
  return answer;
}

const ask = async (connecting, words = '') => text(await exchange(connecting, bytes(words)));

/** A service, a client, and the two ends of a stream between them. */
async function withStream({ join }) {
  const [owner, client] = [await join(), await join()];
  const arrivals = mailbox();
  const service = await owner.services.listen('name', arrivals.listener);
  const open = async (options?) => [
    await client.services.connect(service.address, options),
    await arrivals.next(),
  ];
  return { owner, client, service, open };
}

export const serviceCases = {
  async 'a stream carries bytes both ways, and each direction ends by itself @host @transport'({
    join,
  }) {
    const [owner, client] = [await join(), await join()];
    const { address } = await owner.services.listen('echo', echo);
    expect(address).to.match(/^[a-z2-7]{60}\.voile$/);
    for (const length of [0, 1, 65_536, 700_001]) {
      const data = sample(length);
      expectSameBytes(await exchange(client.services.connect(address), data), data);
    }
    const counter = await owner.services.listen('count', async ({ readable, writable }) => {
      const { length } = await readAll(readable);
      await streamOf(bytes(`${length} bytes`), 2).pipeTo(writable);
    });
    expect(await ask(client.services.connect(counter.address), 'four')).to.equal('4 bytes');
    expect(await ask(owner.services.connect(` ${address.toUpperCase()}\n`), 'own')).to.equal('own');
  },

  async 'a writer waits for a reader that does not read, and other streams do not @page'(host) {
    const { open } = await withStream(host);
    const [near, far] = await open();
    const data = sample(4_000_000);
    let taken = 0;
    const source = streamOf(data, 100_000).pipeThrough(
      new TransformStream({
        transform(chunk, controller) {
          taken += chunk.length;
          controller.enqueue(chunk);
        },
      }),
    );
    const writing = source.pipeTo(far.writable);
    for (let round = 0; round < 3; round++) {
      const [otherNear, otherFar] = await open();
      void echo(otherFar);
      expect(await exchange(otherNear, sample(300_000))).to.have.length(300_000);
    }
    expect(taken).to.be.within(100_000, 700_000);
    expectSameBytes(await readAll(near.readable), data);
    await writing;
  },

  async 'a failure at one end is an error at the other, and never an end @page'(host) {
    const { owner, client, service, open } = await withStream(host);
    let [near, far] = await open();
    const writer = near.writable.getWriter();
    await writer.write(bytes('half'));
    // This write waits for room, and the abort does not wait for it.
    const stuck = writer.write(sample(3_000_000));
    await Promise.all([writer.abort(), expectFailure(stuck, 'aborted')]);
    await expectFailure(readAll(near.readable), 'aborted');
    await expectFailure(readAll(far.readable), 'aborted', /other end aborted/);
    await expectFailure(far.writable.getWriter().closed, 'aborted');

    const controller = new AbortController();
    [near, far] = await open({ signal: controller.signal });
    controller.abort();
    await expectFailure(readAll(near.readable), 'aborted');
    await expectFailure(readAll(far.readable), 'aborted');

    [near, far] = await open();
    await expectFailure(near.writable.getWriter().write('text'), 'invalid-argument', /TextEncoder/);
    await expectFailure(readAll(far.readable), 'aborted');

    const failing = await owner.services.listen('fails', () => {
      throw new Error('expected by the test');
    });
    const { readable } = await client.services.connect(failing.address);
    const error = await expectFailure(readAll(readable), 'remote-error');
    expect(error.message).not.to.include('expected by');

    [near, far] = await open();
    await service.cancel();
    await expectFailure(readAll(near.readable), 'unreachable', /stopped/);
    await expectFailure(readAll(far.readable), 'closed');
  },

  async 'an end that stops reading fails the writes to it, and can still answer'(host) {
    const [near, far] = await (await withStream(host)).open();
    const writing = streamOf(sample(3_000_000), 100_000).pipeTo(near.writable);
    await Promise.all([far.readable.cancel(), expectFailure(writing, 'closed', /stopped reading/)]);
    const [answer] = await Promise.all([
      readAll(near.readable),
      streamOf(bytes('enough'), 10).pipeTo(far.writable),
    ]);
    expect(text(answer)).to.equal('enough');
  },

  async 'what arrived before the other peer closed can be read, and its other streams fail @page'(
    host,
  ) {
    const { client, open } = await withStream(host);
    const [[done, whole], [, cut]] = [await open(), await open()];
    await streamOf(bytes('all of it'), 4).pipeTo(done.writable);
    await client.close();
    await expectFailure(readAll(cut.readable), 'unreachable', /stopped/);
    expect(text(await readAll(whole.readable))).to.equal('all of it');
  },

  async 'an address outlives a restart, and moves with its key'({ join, newStorage }) {
    const [storage, client] = [newStorage(), await join()];
    const saying = (words) => (stream) => streamOf(bytes(words), 99).pipeTo(stream.writable);
    const first = await join({ storage });
    const { address } = await first.services.listen('name', saying('first'));
    expect((await first.services.listen('other', echo)).address).not.to.equal(address);
    expect((await client.services.listen('name', echo)).address).not.to.equal(address);
    expect(await ask(client.services.connect(address))).to.equal('first');
    const key = await first.services.export('name');
    await first.close();

    const again = await (await join({ storage })).services.listen('name', saying('again'));
    expect(again.address).to.equal(address);
    expect(await ask(client.services.connect(address))).to.equal('again');
    await again.cancel();

    const elsewhere = await join();
    const moved = await elsewhere.services.listen('any', saying('moved'), { key });
    expect(moved.address).to.equal(address);
    expect(await ask(client.services.connect(address))).to.equal('moved');

    const newer = await elsewhere.services.listen('any', saying('newer'), { key });
    expect(await ask(client.services.connect(address))).to.equal('newer');
    await newer.cancel();
    expect(await ask(client.services.connect(address))).to.equal('moved');
  },

  async 'a service can be limited to chosen users, and is told who connects'({ join }) {
    const [owner, client] = [await join(), await join()];
    const [friend, stranger] = [await client.users.create(), await client.users.create()];
    const greet = ({ user, writable }) => streamOf(bytes(`${user}`), 999).pipeTo(writable);
    const { address } = await owner.services.listen('few', greet, { allow: [friend] });
    const { connect } = client.services;
    expect(await ask(connect(address, { as: friend }))).to.equal(friend);
    await expectFailure(connect(address, { as: stranger }), 'not-authorized', /does not allow/);
    await expectFailure(connect(address), 'not-authorized', /chosen users/);
    await expectFailure(owner.services.connect(address, { as: friend }), 'not-authorized');

    const open = await owner.services.serve('all', (_, { user }) => new Response(`${user}`));
    const who = async (as?) => (await client.services.fetch(open.address, '/', { as })).text();
    expect([await who(stranger), await who()]).to.deep.equal([stranger, 'undefined']);
  },

  async 'a stopped service says when it was last seen, and a mistyped address is refused'({
    start,
    join,
  }) {
    const [owner, client] = [await join(), await join()];
    const service = await owner.services.listen('name', echo);
    const { address } = service;
    await service.cancel();
    const seen = /has stopped. It was last seen at 20\d\d-\d\d-\d\dT[\d:]{8}Z/;
    await expectFailure(client.services.connect(address), 'unreachable', seen);
    const offline = await start({ attach: false });
    for (const wrong of [
      (address[0] === 'a' ? 'b' : 'a') + address.slice(1),
      address.slice(1),
      address.slice(0, 32) + '.voile',
    ]) {
      await expectFailure(offline.services.connect(wrong), 'invalid-argument', /checksum/);
    }
    await expectFailure(offline.services.connect(address), 'unreachable');
    await expectFailure(offline.services.listen('name', echo), 'unreachable');
  },

  async 'either end may opt out of routes'({ join }) {
    const [direct, hidden] = [await join({ safety: 'direct' }), await join()];
    for (const owner of [direct, hidden]) {
      const { address } = await owner.services.listen('name', echo);
      for (const client of [direct, hidden, await join({ safety: 'direct' })]) {
        expect(await ask(client.services.connect(address), 'hello')).to.equal('hello');
      }
    }
  },

  async 'HTTP: a request and its response keep their method, headers and body @host'({ join }) {
    const [owner, client] = [await join(), await join()];
    const { address } = await owner.services.serve('site', async (request) => {
      const { method, url, headers } = request;
      const { pathname } = new URL(url);
      if (pathname === '/none') return new Response(null, { status: 204 });
      if (pathname === '/moved') {
        return new Response(null, { status: 302, headers: { location: '/' } });
      }
      if (pathname === '/fails') throw new Error('expected by the test');
      if (pathname === '/form') return new Response((await request.formData()).get('field'));
      const seen = ['cookie', 'content-type', 'content-length', 'x-name'].map((name) =>
        headers.get(name),
      );
      const init = { status: 201, statusText: 'Made', headers: { 'x-answer': 'yes' } };
      return Response.json({ method, url, seen, body: await request.text() }, init);
    });
    const fetch = (path, init?) => client.services.fetch(address, path, init);
    const headers = { cookie: 'a=1', 'x-name': 'café' };
    const response = await fetch('/a b?q=é#top', { method: 'put', headers, body: 'Grüße' });
    expect(response).to.include({ status: 201, statusText: 'Made', ok: true });
    expect(response.headers.get('x-answer')).to.equal('yes');
    expect(await response.json()).to.deep.equal({
      method: 'PUT',
      url: `http://${address}/a%20b?q=%C3%A9`,
      seen: ['a=1', 'text/plain;charset=UTF-8', '7', 'café'],
      body: 'Grüße',
    });
    const passedOn = new Request('http://any.test/', { method: 'POST', body: 'passed on' });
    expect(await (await fetch('//x', passedOn)).json()).to.include({
      url: `http://${address}//x`,
      body: 'passed on',
    });
    const form = new FormData();
    form.set('field', 'value');
    expect(await (await fetch('/form', { method: 'POST', body: form })).text()).to.equal('value');
    expect(await fetch('/', { method: 'HEAD' })).to.include({ status: 201, body: null });
    expect(await fetch('/none')).to.include({ status: 204, body: null });
    expect((await fetch('/moved')).headers.get('location')).to.equal('/');
    const failed = await fetch('/fails');
    expect([failed.status, await failed.text()]).to.deep.equal([500, '']);
  },

  async 'HTTP: bodies stream in both directions at once, and a cut one is an error @host'({
    join,
  }) {
    const [owner, client] = [await join(), await join()];
    const left = mailbox();
    const { address } = await owner.services.serve('site', (request) => {
      request.signal.addEventListener('abort', left.listener);
      return new Response(request.body);
    });
    const start = async () => {
      const { readable, writable } = new TransformStream();
      const response = await client.services.fetch(address, '/', {
        method: 'POST',
        body: readable,
      });
      const [writer, reader] = [writable.getWriter(), response.body.getReader()];
      for (const words of ['one', 'two']) {
        await writer.write(bytes(words));
        expect(text((await reader.read()).value)).to.equal(words);
      }
      return { writer, reader };
    };
    const whole = await start();
    await whole.writer.close();
    expect((await whole.reader.read()).done).to.equal(true);

    const cut = await start();
    await cut.writer.abort(new Error('the source failed'));
    await expectFailure(cut.reader.read(), 'aborted');
    await client.services.fetch(address);
    await left.next();

    const data = sample(1_500_000);
    const init = { method: 'POST', body: data };
    expectSameBytes(await readAll((await client.services.fetch(address, '/', init)).body), data);
  },
};
