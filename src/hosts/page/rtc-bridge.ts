// `RTCPeerConnection` does not exist in a worker. So the page makes each connection, and moves its
// channel into the worker, after which no packet touches the page's thread. Where a browser cannot
// move a channel, the page pipes it through a port.
import { transfer, type Remote } from 'comlink';
import { queueBytes } from '../../api/limits.js';
import type { RtcOptions } from '../../core/base/platform.js';
import { onAbort } from '../../common/abort.js';
import type { ChannelEvent, RtcApi, WorkerApi } from './boundary.js';
import { promptCollection } from './chromium-collection.js';

export class RtcBridge implements RtcApi {
  readonly #worker: Remote<WorkerApi>;
  readonly #connections = new Map<number, RTCPeerConnection>();
  readonly #ports = new Map<number, MessagePort>();

  constructor(worker: Remote<WorkerApi>, life: AbortSignal) {
    this.#worker = worker;
    onAbort(life, () => {
      for (const number of this.#connections.keys()) void this.close(number);
    });
  }

  async create(number: number, { stun }: RtcOptions): Promise<void> {
    const urls = stun.map(
      ({ host, port }) => `stun:${host.includes(':') ? `[${host}]` : host}:${port}`,
    );
    const connection = newConnection({ iceServers: urls.length > 0 ? [{ urls }] : [] });
    this.#connections.set(number, connection);
    const fail = (): void => void this.#worker.connectionFailed(number);
    connection.addEventListener('connectionstatechange', () => {
      if (connection.connectionState === 'failed') fail();
    });
    // A further channel that the other side opens is unwanted, and its messages would come to the
    // page's thread.
    connection.addEventListener('datachannel', fail);
    // A channel can be moved only in the task that made it.
    const channel = connection.createDataChannel('', { negotiated: true, id: 0 });
    try {
      await this.#worker.takeChannel(number, transfer(channel, [channel]));
    } catch {
      const { port1, port2 } = new MessageChannel();
      this.#ports.set(number, port1);
      pipeThrough(port1, channel);
      await this.#worker.takeChannel(number, transfer(port2, [port2]));
    }
  }

  async describe(number: number, offer: string | undefined, gatherTime: number): Promise<string> {
    const connection = this.#get(number);
    if (offer !== undefined) await connection.setRemoteDescription({ type: 'offer', sdp: offer });
    await connection.setLocalDescription();
    if (gatherTime > 0) await gathered(connection, gatherTime);
    return connection.localDescription!.sdp;
  }

  async accept(number: number, answer: string): Promise<void> {
    await this.#get(number).setRemoteDescription({ type: 'answer', sdp: answer });
  }

  async addCandidates(number: number, candidates: string[]): Promise<void> {
    const connection = this.#get(number);
    await Promise.all(
      candidates.map((candidate) => connection.addIceCandidate({ candidate, sdpMid: '0' })),
    );
  }

  async remoteHost(number: number): Promise<string | undefined> {
    const stats = await this.#get(number).getStats();
    const pairs: RTCIceCandidatePairStats[] = [];
    stats.forEach((report: RTCIceCandidatePairStats) => {
      if (report.type === 'candidate-pair' && report.state === 'succeeded') pairs.push(report);
    });
    const pair = pairs.find(({ nominated }) => nominated) ?? pairs[0];
    return pair && (stats.get(pair.remoteCandidateId) as { address?: string } | undefined)?.address;
  }

  async close(number: number): Promise<void> {
    this.#connections.get(number)?.close();
    this.#ports.get(number)?.close();
    this.#connections.delete(number);
    this.#ports.delete(number);
  }

  #get(number: number): RTCPeerConnection {
    const connection = this.#connections.get(number);
    if (connection) return connection;
    throw new Error('the connection is closed');
  }
}

function newConnection(configuration: RTCConfiguration): RTCPeerConnection {
  try {
    return new RTCPeerConnection(configuration);
  } catch (error) {
    // Chromium counts closed connections until it collects them, which a quiet page never makes it
    // do. The next attempt works.
    promptCollection();
    throw error;
  }
}

function gathered(connection: RTCPeerConnection, gatherTime: number): Promise<void> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, gatherTime);
    const check = (): void => {
      if (connection.iceGatheringState !== 'complete') return;
      clearTimeout(timer);
      resolve();
    };
    connection.addEventListener('icegatheringstatechange', check);
    check();
  });
}

/**
 * Carries a channel's messages over a port. The worker is told of bytes as they leave, so that it
 * sends no faster than the channel does.
 */
function pipeThrough(port: MessagePort, channel: RTCDataChannel): void {
  const tell = (event: ChannelEvent): void =>
    port.postMessage(event, event instanceof ArrayBuffer ? [event] : []);
  let unreportedBytes = 0;
  const reportSent = (): void => {
    if (unreportedBytes === 0 || channel.bufferedAmount > channel.bufferedAmountLowThreshold) {
      return;
    }
    tell(unreportedBytes);
    unreportedBytes = 0;
  };
  channel.binaryType = 'arraybuffer';
  channel.bufferedAmountLowThreshold = queueBytes;
  channel.addEventListener('open', () => tell('open'));
  channel.addEventListener('close', () => tell('close'));
  channel.addEventListener('bufferedamountlow', reportSent);
  channel.addEventListener('message', ({ data }: MessageEvent<unknown>) =>
    tell(data instanceof ArrayBuffer ? data : 'close'),
  );
  port.addEventListener('message', ({ data }: MessageEvent<Uint8Array<ArrayBuffer>>) => {
    if (channel.readyState !== 'open') return;
    channel.send(data);
    unreportedBytes += data.length;
    reportSent();
  });
  port.start();
}
