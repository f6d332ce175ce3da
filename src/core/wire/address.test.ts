import { expect, test } from 'vitest';
import { addressAt, isLocal, siteOf, subnetOf } from './address.js';

test.each(['64:ff9b::808:404', '2002:808:404::1', '2001:0:1:2:3:4:f7f7:fbfb', '::ffff:8.8.4.4'])(
  '%s counts as the IPv4 address inside it',
  (host) => {
    const address = addressAt(host);
    expect([isLocal(address), subnetOf(address), siteOf(host)]).toEqual([false, '8.8', '8.8.4.4']);
  },
);

test.each(['64:ff9b::a00:1', '64:ff9b:1::808:404', '2002:7f00:1::1', '::7f00:1', '4000::1'])(
  '%s is not on the open internet',
  (host) => expect(isLocal(addressAt(host))).toBe(true),
);
