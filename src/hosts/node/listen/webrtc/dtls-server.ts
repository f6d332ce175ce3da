// One DTLS connection, as its server. It has no timer: the client repeats a flight until it is
// answered, and each repeat gets the answer again.
import { ServerHandshake, type DtlsIdentity } from './dtls-handshake.js';
import {
  messageTypes,
  readFragments,
  Reassembly,
  type Fragment,
  type Message,
} from './dtls-messages.js';
import {
  contentTypes,
  readRecords,
  writeRecord,
  type DtlsRecord,
  type RecordCipher,
} from './dtls-records.js';

/** The client's messages, by their sequence numbers, and the epoch that each must come in. */
const expected = [
  { type: messageTypes.clientHello, epoch: 0 },
  { type: messageTypes.clientKeyExchange, epoch: 0 },
  { type: messageTypes.finished, epoch: 1 },
];
const alerts = { closeNotify: Buffer.of(1, 0), handshakeFailure: Buffer.of(2, 40) };

export interface DtlsEvents {
  send(datagram: Uint8Array): void;
  data(plain: Buffer): void;
  /** The client has closed the connection, or its handshake was refused. */
  ended(): void;
}

export class DtlsServer {
  readonly #identity: DtlsIdentity;
  readonly #events: DtlsEvents;
  #handshake: ServerHandshake | undefined;
  #reassembly: Reassembly | undefined;
  #cipher: RecordCipher | undefined;
  /** How many of the client's handshake messages have been taken. */
  #taken = 0;
  /** The handshake messages that were sent last. */
  #flight: Uint8Array | undefined;
  #sentInClear = 0;
  #isClosed = false;

  constructor(identity: DtlsIdentity, events: DtlsEvents) {
    this.#identity = identity;
    this.#events = events;
  }

  /** Whether the handshake is done, which also shows that the client receives at its address. */
  get isOpen(): boolean {
    return this.#taken === expected.length;
  }

  receive(datagram: Buffer): void {
    for (const record of readRecords(datagram)) if (!this.#isClosed) this.#takeRecord(record);
  }

  send(plain: Uint8Array): void {
    if (!this.#isClosed) this.#events.send(this.#cipher!.seal(contentTypes.data, plain));
  }

  close(): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    if (this.isOpen) this.#events.send(this.#cipher!.seal(contentTypes.alert, alerts.closeNotify));
  }

  #takeRecord(record: DtlsRecord): void {
    const { type, epoch } = record;
    if (epoch > 1) return;
    const body = epoch === 0 ? record.body : this.#cipher?.open(record);
    if (!body) return;
    if (type === contentTypes.handshake) {
      for (const fragment of readFragments(body)) this.#takeFragment(fragment, epoch);
    } else if (type === contentTypes.alert) {
      // Anyone can forge an alert in the clear, so one ends only a handshake.
      if (epoch === 1 || !this.isOpen) this.#end();
    } else if (type === contentTypes.data && epoch === 1 && this.isOpen) this.#events.data(body);
  }

  #takeFragment(fragment: Fragment, epoch: number): void {
    const { type, sequence, offset, length } = fragment;
    if (this.#isClosed || expected[sequence]?.type !== type) return;
    if (expected[sequence].epoch !== epoch) return;
    if (sequence === this.#taken) {
      const body = (this.#reassembly ??= new Reassembly(length)).add(fragment);
      if (!body) return;
      this.#reassembly = undefined;
      if (!this.#takeMessage({ type, sequence, body })) return this.#refuse();
      this.#taken++;
    }
    // A flight is answered once it is whole, and again whenever its end is repeated.
    else if (offset + fragment.body.length < length) return;
    if (sequence === this.#taken - 1 && type !== messageTypes.clientKeyExchange) this.#sendFlight();
  }

  #takeMessage(message: Message): boolean {
    const handshake = (this.#handshake ??= new ServerHandshake(this.#identity));
    if (message.type === messageTypes.clientKeyExchange) {
      this.#cipher = handshake.takeKeyExchange(message);
      return !!this.#cipher;
    }
    const isHello = message.type === messageTypes.clientHello;
    const flight = isHello ? handshake.takeHello(message) : handshake.takeFinished(message);
    // The copy does not keep a slab of Node's buffer pool alive.
    this.#flight = flight && new Uint8Array(flight);
    if (!isHello) this.#handshake = undefined;
    return !!flight;
  }

  #sendFlight(): void {
    const records = this.isOpen
      ? [
          this.#inClear(contentTypes.changeCipherSpec, Buffer.of(1)),
          this.#cipher!.seal(contentTypes.handshake, this.#flight!),
        ]
      : [this.#inClear(contentTypes.handshake, Buffer.from(this.#flight!))];
    this.#events.send(Buffer.concat(records));
  }

  #inClear(type: number, body: Buffer): Buffer {
    return writeRecord({ type, epoch: 0, sequence: this.#sentInClear++, body });
  }

  #refuse(): void {
    this.#events.send(this.#inClear(contentTypes.alert, alerts.handshakeFailure));
    this.#end();
  }

  #end(): void {
    this.close();
    this.#events.ended();
  }
}
