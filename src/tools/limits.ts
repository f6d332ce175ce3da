// The limits of the tools themselves. Times are in milliseconds.

const MiB = 1024 * 1024;
const second = 1000;
const day = 86_400 * second;
const minute = 60 * second;
const hour = 60 * minute;

export const toolLimits = {
  relayMemory: {
    /**
     * A relay collects its garbage `delay` after half of its links, and at least `leastFall`, have
     * closed.
     */
    delay: 10 * second,
    leastFall: 100,
    /** How far a host's heap may grow beyond what was live at the last full collection. */
    heapGrowthPercent: 30,
  },
  host: {
    /** How long a name server has to answer. */
    dnsTime: 3 * second,
    /** How often a host looks its own name up, and how often while that has no address. */
    dnsInterval: 10 * minute,
    dnsRetry: 15 * second,
  },
  acme: {
    orderTime: 3 * minute,
    /** The pauses between questions about an order that is under way. */
    poll: { first: 500, last: 10 * second },
    /** The pauses after failed orders. Let's Encrypt allows about five failures in an hour. */
    retry: { first: minute, last: 2 * hour },
    longestRetryAfter: 30 * 24 * hour,
    /** How often the wall clock is compared with the time at which a renewal is due. */
    checkInterval: minute,
    answerBytes: 1 * MiB,
  },
  push: {
    subscriptions: 16_384,
    /** Rates for the whole host, as [per second, burst]. */
    newSubscriptions: [0.1, 256],
    posts: [20, 100],
    /** A subscription ends this long after its device last renewed it. */
    subscriptionLife: 180 * day,
    sweepInterval: 1 * day,
    /** The least time between two pushes for one subscription. */
    pause: 30 * second,
    postsAtOnce: 64,
    postsAtOnceToService: 8,
    postTime: 10 * second,
    /** How often a push is tried while its service fails, and the pauses between. */
    tries: 5,
    retry: { first: 30 * second, last: 3600 * second },
    /** How long a service is to keep a push for a device that is offline. */
    life: 28 * day,
  },
  admin: {
    connections: 16,
    /** A command that moves no byte for this long is dropped. An order of a certificate fits in it. */
    idleTime: 5 * minute,
  },
  check: {
    /** The most IP addresses of a name that are tried. */
    addresses: 8,
    connectTime: 8 * second,
    writeTime: minute,
    answerLength: 65_536,
    clockError: minute,
    leastRoom: 100_000,
  },
  /** How long a relay repeats its answer to `/about.json`. */
  aboutTime: 10 * second,
  /** The longest path that every system allows for a Unix socket. */
  socketPathBytes: 103,
  jsonApi: {
    clients: 256,
    lineBytes: 4 * MiB,
    /**
     * The requests under way for one client, and their bytes. Beyond either limit, its socket is
     * not read.
     */
    requests: 1024,
    requestBytes: 64 * MiB,
    requestsPerYield: 16,
    /** A client that leaves more unread is disconnected. */
    unreadBytes: 64 * MiB,
    /** The handles of each kind that one client may hold. */
    handles: 4096,
    transactions: 64,
    /** The keys, signatures or suites in one request. */
    keys: 256,
    randomBytes: 1 * MiB,
    /** How long a call from another peer waits for a client's reply. */
    replyTime: 25 * second,
    /** How long a client has to read what it was sent, once the server closes. */
    farewellTime: 1 * second,
  },
} as const;

/** `voile expose` and `voile connect`. Times are in milliseconds. */
export const tunnels = {
  /** How long a local program may go on sending what the other end no longer reads. */
  lingerTime: 5000,
  /** A failure that any client can cause is told at most this often. */
  warningInterval: 10_000,
} as const;
