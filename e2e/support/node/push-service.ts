// A browser's push service on loopback. It checks each push as a real one and its browser would: the
// VAPID signature (RFC 8292) and the encryption (RFC 8291), with no code of the library that sends.
import assert from 'node:assert/strict';
import {
  createDecipheriv,
  createECDH,
  createPublicKey,
  hkdfSync,
  randomBytes,
  verify,
} from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:https';
import { buffer } from 'node:stream/consumers';
import { newCertificate } from './certificate.js';

const fromBase64 = (text) => Buffer.from(text, 'base64url');

function checkVapid(authorization, serverKey, origin) {
  const [, token, key] = /^vapid t=(\S+), k=(\S+)$/.exec(authorization)!;
  assert.equal(key, serverKey);
  const point = fromBase64(key);
  const [x, y] = [1, 33].map((at) => point.subarray(at, at + 32).toString('base64url'));
  const publicKey = createPublicKey({ format: 'jwk', key: { kty: 'EC', crv: 'P-256', x, y } });
  const [header, claims, signature] = token.split('.');
  const signer = { key: publicKey, dsaEncoding: 'ieee-p1363' };
  assert.equal(JSON.parse(fromBase64(header)).alg, 'ES256');
  assert(verify('sha256', Buffer.from(`${header}.${claims}`), signer, fromBase64(signature)));
  const { aud, exp, sub } = JSON.parse(fromBase64(claims));
  assert.equal(aud, origin);
  assert(exp * 1000 > Date.now() && exp * 1000 <= Date.now() + 86_400_000);
  assert.match(sub, /^(https|mailto):/);
}

function decrypt(body, { ecdh, auth }) {
  const [salt, keyEnd] = [body.subarray(0, 16), 21 + body[20]];
  const [senderKey, sealed] = [body.subarray(21, keyEnd), body.subarray(keyEnd)];
  const derive = (secret, itsSalt, info, length) =>
    Buffer.from(hkdfSync('sha256', secret, itsSalt, info, length));
  const info = Buffer.concat([Buffer.from('WebPush: info\0'), ecdh.getPublicKey(), senderKey]);
  const secret = derive(ecdh.computeSecret(senderKey), auth, info, 32);
  const decipher = createDecipheriv(
    'aes-128-gcm',
    derive(secret, salt, 'Content-Encoding: aes128gcm\0', 16),
    derive(secret, salt, 'Content-Encoding: nonce\0', 12),
  ).setAuthTag(sealed.subarray(-16));
  const padded = Buffer.concat([decipher.update(sealed.subarray(0, -16)), decipher.final()]);
  return padded.subarray(0, padded.lastIndexOf(2)).toString();
}

/** A browser's side of a subscription at `endpoint`. */
export function newSubscription(endpoint) {
  const [ecdh, auth] = [createECDH('prime256v1'), randomBytes(16)];
  const keys = { p256dh: ecdh.generateKeys('base64url'), auth: auth.toString('base64url') };
  return { ecdh, auth, json: { endpoint, keys } };
}

export async function pushService() {
  const certificate = await newCertificate();
  const subscribers = new Map();
  /** The paths that were asked for, and why any push was refused. */
  const [requests, faults] = [[], []];
  const server = createServer(certificate, async (request, response) => {
    const { method, url, headers } = request;
    requests.push(url);
    const body = await buffer(request);
    try {
      const subscriber = subscribers.get(url);
      assert.deepEqual([method, headers['content-encoding']], ['POST', 'aes128gcm']);
      assert(Number(headers.ttl) > 0);
      checkVapid(headers.authorization, subscriber.serverKey, origin);
      subscriber.pushes.push({ text: decrypt(body, subscriber), headers });
      response.writeHead(...subscriber.answer).end();
    } catch (error) {
      faults.push(error);
      response.writeHead(400).end();
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const origin = `https://localhost:${server.address().port}`;
  return {
    origin,
    requests,
    faults,
    /** What a host needs in order to post here. */
    flags: ['--push-origin', origin],
    env: { NODE_EXTRA_CA_CERTS: certificate.paths.cert },
    /** `answer` is the status and headers with which its pushes are answered. */
    subscribe(serverKey, answer = [201]) {
      const path = `/${subscribers.size}`;
      const subscriber = { ...newSubscription(origin + path), serverKey, answer, pushes: [] };
      subscribers.set(path, subscriber);
      return subscriber;
    },
    close() {
      server.closeAllConnections();
      server.close();
    },
  };
}
