// What a relay writes to its log as its state changes.
import { networkSizeOf, statusOf, type Parts } from '../../hosts/node/relay-entry.js';
import type { Log } from './log.js';

export function reportChanges(parts: Parts, log: Log): void {
  const { attachment, self, admission, reachability, runtime } = parts;
  const report = (event: string, fields?: object): void => {
    if (!runtime.signal.aborted) log.info(event, fields);
  };
  attachment.changed.on(() => report(attachment.state, { problem: statusOf(parts, 0).problem }));
  let [full, addresses] = [admission.full, self.info.addresses];
  self.changed.on(() => {
    if (admission.full !== full) report(admission.full ? 'full' : 'no-longer-full');
    if (self.info.addresses !== addresses) report('moved', { addresses: self.info.addresses });
    [full, addresses] = [admission.full, self.info.addresses];
  });
  reachability.checked.on((reached) =>
    report(reached.length > 0 ? 'reachable' : 'unreachable', { reached }),
  );
}

/** Logs when the network becomes too small for routes, or starts so, and when it has recovered. */
export function reportNetworkSize(parts: Parts, log: Log): void {
  let before = 'enough-relays';
  const check = (): void => {
    const { subnets, problem, isOneOperator } = networkSizeOf(parts);
    const shortage = isOneOperator ? 'one-operator' : 'too-few-relays';
    const event = problem ? shortage : 'enough-relays';
    if (parts.runtime.signal.aborted || event === before) return;
    before = event;
    log[event === 'too-few-relays' ? 'warning' : 'info'](event, { subnets, problem });
  };
  for (const part of [parts.table, parts.self]) part.changed.on(check);
  check();
}
