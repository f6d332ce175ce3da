// The checks over HTTP: the version, the clock, the room that is left, and a host's pages.
import * as v from 'valibot';
import { messageOf } from '../../api/errors.js';
import { unlessRefused } from '../../common/unless-refused.js';
import { formatSize } from '../display.js';
import { version } from '../installed.js';
import { toolLimits } from '../limits.js';
import type { About } from '../relay/about.js';
import type { Finding, Target } from './target.js';

const limits = toolLimits.check;

const aboutSchema = v.object({
  version: v.pipe(v.string(), v.regex(/^[\w.+-]{1,64}$/)),
  room: v.object({ records: v.number(), files: v.number() }),
}) satisfies v.GenericSchema<About>;

interface Answer {
  status: number;
  headers: Headers;
  /** Only its start, if it is long. */
  text: string;
}

async function get(url: string): Promise<Answer> {
  const signal = AbortSignal.timeout(limits.connectTime);
  const { status, headers, body } = await fetch(url, { signal, redirect: 'manual' });
  let text = '';
  for await (const piece of body ?? []) {
    if ((text += Buffer.from(piece as Uint8Array).toString()).length > limits.answerLength) break;
  }
  return { status, headers, text };
}

export async function* checkAbout({ web, isHost }: Target): AsyncGenerator<Finding> {
  const answer = await get(`${web}about.json`).catch(() => undefined);
  const about = unlessRefused(() => v.parse(aboutSchema, JSON.parse(answer!.text)));
  const date = Date.parse(answer?.headers.get('date') ?? '');
  if (date) yield clockFinding(date - Date.now());
  if (answer && [502, 503, 504].includes(answer.status)) {
    const detail = `it answers with status ${answer.status}, so it does not reach the server behind it. Start that, and check the port that the proxy passes to`;
    yield { subject: 'Proxy', outcome: 'failed', detail };
    return;
  }
  if (!about) {
    const detail = isHost
      ? `${web}about.json is not a host's. If a proxy stands before it, have that pass on every path`
      : 'it tells neither its version nor its room: it is older than this command, or takes no HTTP';
    yield { subject: 'Version', outcome: isHost ? 'failed' : 'note', detail };
    return;
  }
  const isSame = about.version === version;
  const detail = isSame ? version : `${about.version}, and this command is ${version}`;
  yield { subject: 'Version', outcome: isSame ? 'ok' : 'note', detail };
  yield roomFinding(about.room);
}

function clockFinding(ahead: number): Finding {
  const subject = 'Clock';
  if (Math.abs(ahead) <= limits.clockError) {
    return { subject, outcome: 'ok', detail: "agrees with this machine's" };
  }
  const offset = `${Math.round(Math.abs(ahead) / 60_000)} min ${ahead > 0 ? 'ahead of' : 'behind'}`;
  const detail = `${offset} this machine's. On the one that is wrong, run: sudo timedatectl set-ntp true`;
  return { subject, outcome: 'failed', detail };
}

function roomFinding({ records, files }: About['room']): Finding {
  const subject = 'Room';
  const detail = `at least ${formatSize(records)} for records, and ${formatSize(files)} for files`;
  if (records >= limits.leastRoom && files >= limits.leastRoom) {
    return { subject, outcome: 'ok', detail };
  }
  // An operator may have chosen to hold no files.
  const outcome = records < limits.leastRoom ? 'failed' : 'note';
  const advice = 'Make room on the disk, or raise --max-storage or --max-replicas';
  return { subject, outcome, detail: `${detail}. ${advice}` };
}

export async function checkPages({ web }: Target): Promise<Finding> {
  const subject = 'Pages';
  const advice = 'If a proxy stands before the host, have it pass on every path and header';
  for (const [path, type] of [
    ['', 'html'],
    ['voile.js', 'javascript'],
    ['bootstrap.json', 'json'],
  ] as const) {
    const problem = await get(web + path).then((answer) => problemOf(answer, type), messageOf);
    if (problem) {
      return { subject, outcome: 'failed', detail: `${web}${path}: ${problem}. ${advice}` };
    }
  }
  return { subject, outcome: 'ok', detail: 'the app, voile.js and bootstrap.json are served' };
}

function problemOf({ status, headers, text }: Answer, type: string): string | undefined {
  if (status === 403) return text.trim().slice(0, 200);
  if (status !== 200) return `status ${status}`;
  if (!headers.get('content-type')?.includes(type)) return `it is not ${type}`;
  const isShared = headers.get('access-control-allow-origin') === '*';
  return type === 'html' || isShared ? undefined : 'other origins may not read it';
}
