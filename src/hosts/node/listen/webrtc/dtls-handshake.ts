// The server's side of a DTLS 1.2 handshake, with just what every WebRTC stack must have
// (RFC 8827): ECDHE on P-256, an ECDSA certificate, and AES-128-GCM. It insists on the extended
// master secret (RFC 7627). It resumes no session, and asks for no certificate: the link's own
// handshake tells who called.
import {
  createECDH,
  createHash,
  createHmac,
  randomBytes,
  sign,
  timingSafeEqual,
  type KeyObject,
} from 'node:crypto';
import { unlessRefused } from '../../../../common/unless-refused.js';
import {
  codesIn,
  integer,
  messageTypes,
  readClientHello,
  vector,
  writeMessage,
  type ClientHello,
  type Message,
} from './dtls-messages.js';
import { dtlsVersion, RecordCipher } from './dtls-records.js';

/** TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256. */
const suite = 0xc02b;
const namedCurve = 3;
const p256 = 23;
const ecdsaWithSha256 = 0x0403;
/** A "suite" that stands for an empty `renegotiation` extension (RFC 5746). */
const renegotiationSignal = 0x00ff;
const extensions = {
  groups: 10,
  signatures: 13,
  useSrtp: 14,
  extendedMasterSecret: 23,
  renegotiation: 0xff01,
};
const verifyBytes = 12;

export interface DtlsIdentity {
  /** In DER. */
  certificate: Uint8Array;
  key: KeyObject;
}

/** Its three steps are called in order. Each gives `undefined` if it refuses the message. */
export class ServerHandshake {
  readonly #identity: DtlsIdentity;
  readonly #exchange = createECDH('prime256v1');
  readonly #transcript = createHash('sha256');
  readonly #serverRandom = randomBytes(32);
  #clientRandom!: Buffer;
  #masterSecret!: Buffer;
  #sent = 0;

  constructor(identity: DtlsIdentity) {
    this.#identity = identity;
  }

  /** Gives the server's first flight. */
  takeHello(message: Message): Buffer | undefined {
    const hello = readClientHello(message.body);
    if (!hello || !isAcceptable(hello)) return undefined;
    this.#transcript.update(writeMessage(message));
    this.#clientRandom = hello.random;
    const share = Buffer.concat([
      integer(1, namedCurve),
      integer(2, p256),
      vector(1, this.#exchange.generateKeys()),
    ]);
    const signed = Buffer.concat([hello.random, this.#serverRandom, share]);
    const signature = sign('sha256', signed, this.#identity.key);
    const [noSessionId, noCompression] = [vector(1), integer(1, 0)];
    return Buffer.concat([
      this.#write(messageTypes.serverHello, [
        integer(2, dtlsVersion),
        this.#serverRandom,
        noSessionId,
        integer(2, suite),
        noCompression,
        vector(2, ...answerExtensions(hello)),
      ]),
      this.#write(messageTypes.certificate, [vector(3, vector(3, this.#identity.certificate))]),
      this.#write(messageTypes.serverKeyExchange, [
        share,
        integer(2, ecdsaWithSha256),
        vector(2, signature),
      ]),
      this.#write(messageTypes.serverHelloDone, []),
    ]);
  }

  takeKeyExchange(message: Message): RecordCipher | undefined {
    const point = message.body.subarray(1);
    if (message.body[0] !== point.length) return undefined;
    // Node refuses a point that is not on the curve.
    const shared = unlessRefused(() => this.#exchange.computeSecret(point));
    if (!shared) return undefined;
    this.#transcript.update(writeMessage(message));
    this.#masterSecret = prf(shared, 'extended master secret', this.#hash(), 48);
    const randoms = Buffer.concat([this.#serverRandom, this.#clientRandom]);
    return new RecordCipher(
      prf(this.#masterSecret, 'key expansion', randoms, RecordCipher.keyBlockBytes),
    );
  }

  /** Gives the server's Finished. */
  takeFinished(message: Message): Buffer | undefined {
    const expected = prf(this.#masterSecret, 'client finished', this.#hash(), verifyBytes);
    if (message.body.length !== verifyBytes || !timingSafeEqual(message.body, expected)) {
      return undefined;
    }
    this.#transcript.update(writeMessage(message));
    const own = prf(this.#masterSecret, 'server finished', this.#hash(), verifyBytes);
    return this.#write(messageTypes.finished, [own]);
  }

  #write(type: number, parts: Buffer[]): Buffer {
    const bytes = writeMessage({ type, sequence: this.#sent++, body: Buffer.concat(parts) });
    this.#transcript.update(bytes);
    return bytes;
  }

  #hash(): Buffer {
    return this.#transcript.copy().digest();
  }
}

function isAcceptable({ version, suites, extensions: offered }: ClientHello): boolean {
  return (
    // The numbers of DTLS versions count down.
    version <= dtlsVersion &&
    suites.includes(suite) &&
    offered.has(extensions.extendedMasterSecret) &&
    codesIn(offered.get(extensions.groups)).includes(p256) &&
    codesIn(offered.get(extensions.signatures)).includes(ecdsaWithSha256)
  );
}

function answerExtensions({ suites, extensions: offered }: ClientHello): Buffer[] {
  const extension = (type: number, ...body: Buffer[]): Buffer =>
    Buffer.concat([integer(2, type), vector(2, ...body)]);
  const answers = [extension(extensions.extendedMasterSecret)];
  if (offered.has(extensions.renegotiation) || suites.includes(renegotiationSignal)) {
    answers.push(extension(extensions.renegotiation, vector(1)));
  }
  // No media will flow, but WebRTC stacks expect a profile for it.
  const [profile] = codesIn(offered.get(extensions.useSrtp));
  if (profile !== undefined) {
    answers.push(extension(extensions.useSrtp, vector(2, integer(2, profile)), vector(1)));
  }
  return answers;
}

/** The pseudorandom function of TLS 1.2 (RFC 5246, section 5). */
function prf(secret: Buffer, label: string, seed: Buffer, length: number): Buffer {
  const hmac = (...parts: Buffer[]): Buffer =>
    createHmac('sha256', secret).update(Buffer.concat(parts)).digest();
  const labelled = Buffer.concat([Buffer.from(label), seed]);
  const blocks: Buffer[] = [];
  for (let chain = hmac(labelled); 32 * blocks.length < length; chain = hmac(chain)) {
    blocks.push(hmac(chain, labelled));
  }
  return Buffer.concat(blocks, length);
}
