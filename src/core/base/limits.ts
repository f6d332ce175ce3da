// Every size, count and time that bounds the peer. Times are in milliseconds.
// Those marked "protocol" must be the same on every peer.

import { folderEntries, pathLimits, queueBytes, valueLimits } from '../../api/limits.js';

const KiB = 1024;
const MiB = 1024 * KiB;
const second = 1000;
const minute = 60 * second;
const hour = 60 * minute;
const day = 24 * hour;

export const limits = {
  operation: {
    /** The timeout of one API call that uses the network. */
    time: 30 * second,
    readyTime: 20 * second,
    /** A program's calls of one kind: how many run at once, and how many more may wait. */
    atOnce: 64,
    waiting: 65_536,
    /**
     * How many of the running writes may go to one record, so that a slow record leaves room for
     * others.
     */
    atOnceInRecord: 32,
    /** How often a wait that has its own bound restarts the deadlines around it. */
    heartbeat: 2 * second,
    /** Bounds of the pause before a failed background task runs again. */
    retry: { first: 250, last: 30 * second },
    /** Long work lets timers and packets in after this many steps. */
    itemsPerYield: 256,
    /** The longest pause that timers can take. */
    longestTimer: 2 ** 31 - 1,
    /** The isolations whose next time of renewal is remembered. */
    renewalGroups: 16_384,
  },
  cbor: {
    /**
     * Protocol: how deep lists and maps may nest. Enough for the deepest value at the longest path.
     */
    depth: valueLimits.depth + pathLimits.pathDepth + 8,
    /**
     * Protocol: the most items in anything but a program's value. Each costs far more memory than
     * its one byte.
     */
    items: 65_536,
  },
  stream: {
    /** Protocol: what the opener of a stream may send before it gets credit. */
    firstWindow: 64 * KiB,
    maxWindow: 1 * MiB,
    /** The same for a circuit inside a tunnel, whose round trip is that of several links. */
    tunnelledWindow: 4 * MiB,
    /** What all streams of one link or circuit may add to their first windows. */
    windowBudget: 16 * MiB,
    /** Protocol: charged for each frame, so that empty messages use credit too. */
    frameCost: 64,
    /**
     * A stream waits for the credit to send this much of a long message, and sends more if its credit
     * and the packet allow. Two such pieces fit in a link's packet.
     */
    pieceBytes: 32_744,
    /** A stream with at most `tinyBytes` to send goes first, then one with at most `urgentBytes`, then bulk data. */
    tinyBytes: 1 * KiB,
    urgentBytes: 4 * KiB,
    /** Streams open at once on one link or circuit, in each direction. */
    count: 1024,
    /** Control frames that may wait to be sent, before the link or circuit is closed. */
    controlFrames: 16_384,
    idleTime: 5 * minute,
    /** Protocol: the largest message to the side that accepted, or opened, a stream. */
    requestBytes: 65 * KiB,
    replyBytes: 1 * MiB + 64 * KiB,
  },
  congestion: {
    /** The queue that a session may cause, and the smallest packet that it cuts bulk data into. */
    link: { queueTime: [130, 300], leastPacket: 768, slowStart: { time: 400, bytes: 4 * KiB } },
    circuit: {
      queueTime: [300, 2000],
      leastPacket: 4 * KiB,
      slowStart: { time: 1000, bytes: 16 * KiB },
    },
    /** In bytes a millisecond: above this rate, the queue may grow in proportion. */
    slowRate: 16,
    firstWindow: 64 * KiB,
    mostWindow: 64 * MiB,
    /**
     * The most that a window grows in one round trip: at first, and once it has met a queue. A
     * shaped line lets a short burst through at once, and so looks fast after every pause.
     */
    firstGrowth: 8,
    laterGrowth: 2,
    /** What the streams with least to send may send beyond a full window. */
    overdraftBytes: 2 * KiB,
    /** The most bytes between two marks. */
    markBytes: 1 * MiB,
    /** A pong that is this late is reported before it comes. */
    overdueTime: 1 * second,
    /** How long a queue must last before a rate is forgotten. */
    period: 4 * second,
    /** A lasting queue of this many times `queueTime` is not the session's own. */
    foreignQueue: 3,
  },
  slowConnection: {
    /** In bytes a millisecond: the rate that deadlines are made for, and the least that is progress. */
    ordinaryRate: 128,
    leastRate: 2,
    /** The slowest that the clock of deadlines runs, and the shortest pause between looks at it. */
    leastSpeed: 1 / 16,
    leastWait: 250,
    /** Its speed between the bursts on a slow connection, where handshakes and round trips fill the time. */
    pauseSpeed: 1 / 4,
    /** A connection counts as slow while the clock has lost this much, with this decay. */
    slowLag: 3 * second,
    lagHalfLife: 1 * minute,
    /** A link to a relay measures its delay after this much traffic, at most once in this time. */
    probeBytes: 1 * KiB,
    probeInterval: 250,
    /** The wait in queues that shows the connection to be full, and for how long it does. */
    queueTime: 100,
    evidenceTime: 10 * second,
  },
  session: {
    /** Messages that may follow a handshake's last one while a browser's KEM is still at work. */
    earlyMessages: 16,
    /** Calls in flight on one link or circuit. Further calls wait in a queue. */
    calls: 32,
    waitingCalls: 4096,
    /** Calls being answered, over all links and circuits. */
    handlers: 2048,
    /**
     * Bytes of requests that are unfinished or waiting, and of replies that are not read. Beyond
     * either, the oldest is dropped.
     */
    unreadRequestBytes: 64 * MiB,
    unsentReplyBytes: 128 * MiB,
    /**
     * Bytes buffered in the circuits and links that this peer carries. Beyond it, the oldest is
     * dropped.
     */
    carriedBytes: 256 * MiB,
    /**
     * The silence, beyond two round trips, that triggers a ping. As much again counts as a stall.
     */
    patience: 600,
    /** The longest round trip that the far end of a circuit assumes. */
    guessedRoundTrip: 2 * second,
    /** How fast a slow link's raised patience decays. */
    patienceHalfLife: 30 * second,
    /** A session that stays stalled for this long is closed. */
    stallTime: 10 * second,
    keepalive: 25 * second,
  },
  link: {
    /** Links other than those of clients: this many inbound, and this many dialled. */
    count: 2048,
    clients: 4096,
    /** How long a full relay lets a newcomer ask for other relays. */
    visitTime: 3 * second,
    handshakes: 256,
    /** With this many dials under way, a peer starts none for others. */
    dialsForOthers: 64,
    /** Protocol: Noise's largest message. */
    packetBytes: 65_535,
    queueBytes,
    dialTime: 8 * second,
    /** How long one address of a peer is tried alone, before the next is tried beside it. */
    headStart: 1 * second,
    /** Unused bandwidth can be saved up for this long. */
    burstTime: 100,
    /** A bandwidth debt of this long makes senders that cannot wait drop their data. */
    overdraftTime: 2 * second,
    /** Answers that may wait for bandwidth. */
    heldAnswers: 64,
    networkKeyLength: 16,
    idleTime: 1 * minute,
    /** Protocol: an address must fit in a slot of a route's header. */
    addressBytes: 110,
    addresses: 8,
    dialInfoBytes: 4 * KiB,
    /** Peers that are remembered to have offered the hybrid handshake. */
    knownVersions: 8192,
    /** How many relayed links may lie inside each other. */
    nesting: 6,
  },
  fairness: {
    /** In a `FairQuota`, a party may hold this many times what is still free. */
    timesFree: 4,
    /**
     * Rates, as [per second, burst]. `requests` is for a client's link or a circuit, and the others
     * for an IP address.
     */
    requests: [1000, 128],
    addressRequests: [4000, 512],
    addressHandshakes: [100, 512],
    addressStunAnswers: [50, 100],
    /** A request costs one more token for this many items, and for this many bytes. */
    itemsPerRequest: 8,
    bytesPerRequest: 32 * KiB,
    /**
     * Frames, as [per second, burst]. A link or circuit that sends more is closed. A packet counts
     * as `framesPerPacket` more frames.
     */
    frames: [100_000, 200_000],
    framesPerPacket: 4,
    /** When pending handshakes are at their bound, one of this age is evicted for any newcomer. */
    handshakeGrace: 2 * second,
    /** IP addresses whose rate limiters are remembered. */
    sources: 16_384,
    /** For each urgency, the share of `session.handlers` in use at which its calls are refused. */
    room: { background: 1 / 2, others: 7 / 8, own: 1 },
    /**
     * The last part of a holder's storage quota, of which one party gets only a share in each
     * `admissionTime`.
     */
    sharedRoom: 1 / 16,
    admissionTime: 1 * hour,
  },
  cover: {
    /** Protocol: each way, a covered link carries one packet of this size in each interval. */
    packetBytes: 2048,
    interval: 50,
    /** How many packets the side that was asked may be ahead of the asker. */
    credit: 40,
    /** Protocol: the longest that a hop holds a cell back. */
    hopDelay: 100,
    hops: 3,
  },
  webrtc: {
    /** Connections to other peers, open and opening. Chromium allows a page 500 in all. */
    links: 48,
    opening: 8,
    linksPerPeer: 2,
    candidates: 16,
    stunServers: 2,
    /** How long STUN may take before an offer or an answer goes without it. */
    gatherTime: 1500,
    punchTime: 10 * second,
    /** The timeout of a dial to a `udp://` address, where a closed port gives no sign. */
    dialTime: 5 * second,
    listenerHandshakes: 128,
    /** The bytes that a listener may send for each byte from an address that may be forged. */
    amplification: 3,
    socketBufferBytes: 4 * MiB,
    farewellTime: 200,
    /** STUN answers in all, as [per second, burst]. */
    stunAnswers: [2000, 2000],
    /** The pause after a relayed link could not be made direct. It doubles with each failure. */
    firstRetry: 15 * second,
    lastRetry: 10 * minute,
    failedPeers: 1024,
  },

  mesh: {
    /** Neighbours that a peer chooses: as a rule, and while relays are too few. */
    neighbours: 4,
    neighboursWithoutRelays: 8,
    /** All neighbours: those chosen, those that fill buckets, and those that came by themselves. */
    allNeighbours: 32,
    buckets: 12,
    sampledKeys: 2,
    /** The mesh peers that one lookup keeps. */
    discoveredPeers: 256,
    firstRound: 500,
    /**
     * The pause between searches for neighbours doubles up to this length, and then grows faster.
     */
    lastEagerRound: 8 * second,
    lastRound: 10 * minute,
    lastRoundWithoutRelays: 2 * minute,
    /** How long a peer that has neighbours waits for a relay, before it goes on without. */
    relayPatience: 1 * second,
    /** How long others may take to notice that the relays have gone, or are back. */
    settleTime: 10 * second,
    discoveryWidth: 3,
    /** Mesh peers that get a copy of each record while relays hold it. */
    backups: 3,
    /** What a mesh peer gives by default, and the least that it can be set to. */
    bytesPerSecond: 1_000_000,
    leastBytesPerSecond: 100_000,
    storageBytes: 16 * MiB,
    leastStorageBytes: 100_000,
    circuits: 1024,
  },

  reachability: {
    /** Relays that are asked to dial back, and how many of them must get through. */
    asked: 3,
    needed: 2,
    interval: 10 * minute,
    /** A relay dials back once in this time on each link, and for this many peers at once. */
    pause: 2 * second,
    atOnce: 16,
    addresses: 3,
    dialTime: 4 * second,
  },
  routing: {
    bucketSize: 16,
    /** The relays that a brief answer names: the holders, and two to spare. They fit a cell of 4 KiB. */
    briefAnswer: 8,
    perSubnetInBucket: 2,
    perSubnet: 8,
    /** How many of the closest peers hold each record and supplier record. */
    holders: 6,
    /** Random keys that a newcomer looks up, and how many of the closest to each may become its hops. */
    draws: 4,
    relaysPerDraw: 4,
    /** How long a client keeps the links of its draws, unless it uses them. */
    walkLinkTime: 4 * second,
    disjointPaths: 3,
    callsPerPath: 2,
    /** The closest peers of each answer that a lookup asks in any case. */
    leadsPerAnswer: 2,
    callsPerLookup: 128,
    /** A lookup for data fails if fewer answer, unless they are half of those that it asked. */
    fewestAnswers: 3,
    candidatesPerPath: 64,
    /**
     * When a lookup counts a peer as slow and goes on without it: before any answer has come, and
     * at the soonest.
     */
    firstSlowTime: 1500,
    leastSlowTime: 400,
    checkInterval: 10 * minute,
    checksAtOnce: 8,
    failuresBeforeRemoval: 12,
    /** How long the other bootstrap addresses get once one has answered. */
    bootstrapGrace: 300,
    bootstrapAddresses: 256,
    lastAttachRetry: 5 * second,
    firstRefresh: 5 * second,
    lastRefresh: 10 * minute,
    /**
     * A peer that knows fewer relays than this refreshes its table at least every `anxiousRefresh`.
     */
    comfortableRelays: 5,
    anxiousRefresh: 1 * minute,
    /** Relays that carry traffic for one peer that cannot be dialled. */
    relaysPerPeer: 2,
    dnsTime: 5 * second,
    reserveTime: 4 * second,
    /** How many earlier links with the same ID a relay compares a new one with. */
    duplicateLinks: 2,
    /** Announced dial infos that a relay keeps. */
    directorySize: 16_384,
    announcementLife: 30 * minute,
    dialInfoCache: 4096,
    saveDelay: 5 * second,
  },
  hosts: {
    /** Protocol: the hosts that one operator may name, and the relays that are accepted in all. */
    joins: 32,
    relays: 64,
    /** The addresses of each relay in a list. */
    addresses: 3,
    /** Protocol: one signed list, and a `bootstrap.json` with all of them. */
    listBytes: 16 * KiB,
    documentBytes: 2 * MiB,
    fetchTime: 8 * second,
    /** How often a peer that is attached fetches `bootstrap.json` again. */
    refetchTime: 1 * hour,
    /** The hosts that a peer asks for newer lists at each refresh. */
    asked: 3,
    /** How long a host gathers changes before it tells its peers, and they take to ask for them. */
    newsDelay: 1 * second,
    newsSpread: 5 * second,
    /** The pauses between a host's checks of those that it names: while any is waiting, and after. */
    waitingChecks: { first: 1 * second, last: 15 * second },
    joinedCheck: 1 * minute,
  },
  onion: {
    defaultHops: 2,
    /** Protocol: the header has room for this many hops on each half. */
    maxHops: 4,
    /**
     * The relays that onion routing needs. With fewer, one would have to be both a first and a last
     * hop.
     */
    fewestRelays: 3,
    /** Protocol: the sizes that every cell is padded to, on hops that read a header. */
    cellSizes: [512, 4096, 16_384, 32_736],
    /** The same inside tunnels. The largest leaves room for them in one piece of a link. */
    tunnelledCellSizes: [512, 4096, 16_384, 32_256],
    /** What a tunnel adds to a cell that it carries: a tag, and room for two frame headers. */
    tunnelOverhead: 48,
    /** Guards that are up, beyond which a failing one is used again, and no new one is taken. */
    guardsPerSide: 4,
    /** The members of the second layer that are in use. */
    secondLayer: 3,
    /** The most relays that a peer takes for each role, until some expire. */
    samples: { send: 8, receive: 8, second: 6 },
    /** How often a full sample, of which none can be used, may take one more relay. */
    resampleTime: 1 * day,
    /**
     * A full sample may be replaced once more when `goneShare` of a control group of relays has gone,
     * and no fewer than `fewestGone`. That counts at most once in `leastTime`.
     */
    turnover: { controlGroup: 32, goneShare: 1 / 3, fewestGone: 3, leastTime: 30 * minute },
    /** How long a relay keeps its role: [least, most]. */
    guardLife: [60 * day, 90 * day],
    secondLayerLife: [1 * day, 12 * day],
    expiryCheck: 1 * hour,
    /** A network is large once a peer has drawn relays in this many subnets. */
    largeNetwork: 8,
    /** Circuits that this peer forwards, or ends, for others. */
    servedCircuits: 8192,
    /** Below `stream.count`, to leave some of a link's streams for calls. */
    circuitsPerLink: 960,
    /** Circuits to a peer's routes that may be open without having asked for anything. */
    unusedCircuits: 128,
    replayCache: 65_536,
    ownCircuits: 512,
    circuitOpenTime: 10 * second,
    /** The far end waits longer: the handshake may queue on a slow link that it cannot see. */
    circuitAcceptTime: 1 * minute,
    circuitSlowTime: 1500,
    /** A circuit that got through a path shows for this long that its last hop passes them on. */
    passageTime: 30 * second,
    /** Relays that are tried through a path, before its last hop counts as passing no circuit on. */
    witnesses: 3,
    /** How long a circuit into a private route may be silent, before another is opened beside it. */
    reopenTime: 2 * second,
    circuitIdleTime: 3 * minute,
    attempts: 3,
    /** The time to build a path starts here, and doubles with each failure in a row. */
    firstBuildTime: 2 * second,
    lastBuildTime: 16 * second,
    buildAttempts: 8,
    /** How long a hop of a failed path is passed over, while there are others. */
    shunTime: 30 * second,
    shunnedHops: 256,
    /** Paths that fail in a row behind a guard that answers, before it is blamed too. */
    guardFailures: 3,
    probeInterval: 10 * second,
    probeAfterTraffic: 3 * second,
    buildsAtOnce: 8,
    /**
     * The most safety paths. On a few relays, each record of the largest transaction needs three.
     */
    safetyPaths: 128,
    safetyPathLife: 10 * minute,
    /** Earlier blobs of a private route that still reach it. */
    blobsPerRoute: 3,
    /** Entries that may refuse to take a route's circuits, before making the route fails. */
    entryAttempts: 3,
  },
  blocks: {
    /** Protocol. */
    bytes: 1 * MiB,
    supplierLife: 1 * hour,
    supplierRefresh: 20 * minute,
    suppliersPerBlock: 16,
    /** The supplier records that a relay keeps across a restart. */
    savedSuppliers: 16_384,
    /**
     * The memory for supplier records, beside the quota for records: as a share of that quota, at
     * least, and at most.
     */
    supplierRecordShare: 1 / 8,
    leastSupplierRecordBytes: 128 * KiB,
    supplierRecordBytes: 32 * MiB,
    /** Supplied roots are spread over this many paths. */
    supplyPaths: 8,
    announcementsAtOnce: 4,
    /** How long a transfer may go without a byte: in all, and before another supplier is asked. */
    fetchTime: 60 * second,
    supplierPatience: 5 * second,
    /** The same without a whole block, while pieces come. */
    slowestBlockTime: 15 * minute,
    crawlTime: 1 * minute,
    offlinePause: 1 * second,
    readsAtOnce: 8,
    freshRoots: 64,
    /** Searches for suppliers before `not-found`: when none is listed, and when none answers. */
    emptySearches: 2,
    searches: 6,
    attemptsPerBlock: 64,
    /** Protocol: a Merkle tree's fan-out, its most leaves, and the most metadata in its root. */
    fanOut: 1024,
    leaves: 2 ** 22,
    headBytes: 16 * KiB,
    /** Charged for each block, beside its data. */
    overheadBytes: 192,
    /** Requests that one supplier has at once: at first, and at most. */
    firstWindow: 4,
    mostWindow: 16,
    /** A supplier's window shrinks when its requests queue for this long. */
    queueTime: 500,
    /** How often a request is compared with other suppliers, and how much slower it may be. */
    lagInterval: 1 * second,
    outdoneFactor: 4,
    /** The pause before a supplier that failed is probed. It doubles with each failure. */
    firstRest: 2 * second,
    lastRest: 5 * minute,
    activeSuppliers: 8,
    /** After how many requests a download probes other suppliers, and searches for more. */
    requestsBeforeProbes: 4,
    requestsBeforeSearch: 32,
    searchInterval: 30 * second,
    rememberedRoots: 64,
    leastBytesPerSecond: 20_000,
    cacheBytes: 1024 * MiB,
    memoryCacheBytes: 64 * MiB,
    cachedRoots: 4096,
    /** The fetched files that a peer supplies, and the paths that they are spread over. */
    offeredRoots: 64,
    offerPaths: 2,
    /** How many separate parts of one file are cached. */
    rangesPerRoot: 1024,
    /** Fetched blocks that may wait for the store before the transfer does. */
    cacheQueueBytes: 8 * MiB,
    /** After a write of fetched blocks, the next waits for this many bytes or this long. */
    cacheBatchBytes: 4 * MiB,
    cachePause: 250,
    waitingWrites: 4096,
    /** On disk, blocks from this size on lie in plain files. */
    bulkBytes: 16 * KiB,
    /** Blocks leave this much of a disk free, or an eighth of a small one. */
    reserveBytes: 128 * MiB,
  },
  terms: {
    /** Protocol: what every holder promises, and the most that any does. */
    least: 7 * day,
    most: 365 * day,
    /**
     * A holder's term shrinks once `shrinkFrom` of its room is taken, and is the least from
     * `longRoom` on.
     */
    shrinkFrom: 1 / 2,
    longRoom: 3 / 4,
    /** How often a holder of records measures the room on its disk. */
    measureInterval: 10 * second,
    /** The IDs that an operator can refuse. */
    refusals: 65_536,
  },
  replicas: {
    /** Protocol. */
    most: 8,
    /** The lease that is asked for where no token could end a longer one. */
    lease: 7 * day,
    /** Protocol: the tokens that have a claim of their own on one replica. */
    claims: 8,
    /** The characters of a token that a program chooses: at least, and at most. */
    tokenLength: [16, 256],
    rememberedWithdrawals: 16_384,
    /** The relays closest to a root, among which its replicas lie. */
    places: 16,
    /** How often a lease is renewed, and its holder must show a block. */
    renewal: 24 * hour,
    /** How often replicas are counted: as a rule, and after a failure. */
    interval: 15 * minute,
    retry: 2 * minute,
    /** An owner's first pause after a failure, which doubles up to `retry`. */
    firstRetry: 4 * second,
    /** The longest pause after a failure, once the program has counted too few. */
    retryAfterCount: 10 * second,
    rootsAtOnce: 4,
    /** Large values that writes are replicating at once, beside `rootsAtOnce`. */
    valuesAtOnce: 4,
    /** How long a replica stays once it is withdrawn, for the reads that are under way. */
    withdrawnTime: 10 * minute,
    rememberedChecks: 16_384,
    /** How often a relay that is busy is asked. */
    busyTries: 7,
    /** The bytes that a holder's copy must gain, to count as making progress. */
    leastStepBytes: 64 * KiB,
    /** A copy that is slower than this, after this time, gives way to another. */
    slowBytesPerSecond: 32_000,
    trialTime: 30 * second,
    /** How long a holder waits for a copy before it tells how far it is. */
    answerTime: 1 * second,
    copiesAtOnce: 4,
    /** What a relay holds for others by default: on disk, and in memory. */
    heldBytes: 4096 * MiB,
    memoryHeldBytes: 256 * MiB,
    roots: 4096,
  },
  popular: {
    /** A relay caches a root when this many, or up to twice as many, ask for it in this time. */
    askers: 8,
    window: 10 * minute,
    /**
     * A root is not cached if this many relays supply it already, or if it would take more than
     * this share of the space.
     */
    relays: 2,
    share: 1 / 8,
    time: 6 * hour,
    roots: 4096,
  },
  files: {
    /** Protocol. */
    chunkBytes: 256 * KiB,
    /** Small files of a folder share a chunk, up to this size. */
    packBytes: 128 * KiB,
    /** The read-ahead: at first, and once a reader has shown that it goes on. */
    firstChunksInFlight: 6,
    chunksInFlight: 32,
    chunksPerWrite: 16,
    nameLength: 1024,
    /** Cached keys that were derived from passwords, which is slow. */
    rememberedKeys: 16,
  },
  folders: {
    entries: folderEntries,
    /** Protocol. */
    depth: 64,
    pathLength: 4096,
    /**
     * The bytes of all paths together, in UTF-8. Whoever reads a whole folder keeps many of them in
     * memory.
     */
    pathBytes: 64 * MiB,
    /** A page of the index is closed at this size. */
    pageBytes: 64 * KiB,
    rememberedPages: 16,
  },
  compression: {
    level: 3,
    leastBytes: 512,
    /** A chunk is compressed if that saves this share of it, and of a sample first. */
    leastSaving: 1 / 16,
    sampleBytes: 3 * KiB,
  },
  values: {
    ...valueLimits,
    /** Keys in one page of a listing: by default, and at most. */
    pageKeys: 100,
    mostPageKeys: 1000,
  },
  tree: {
    ...pathLimits,
    /** Protocol: a segment of an address, and how much of it keeps the order of keys. */
    segmentBytes: 48,
    orderedBytes: 32,
    /** A larger map is split over several entries, and any other value goes to the block store. */
    inlineBytes: 32 * KiB,
    /** Users logged in on one peer. Beyond this, no more are derived. */
    users: 4096,
    /** The bytes of large values that one operation reads. */
    largeBytes: 256 * MiB,
    /** The bytes of one tree's large values that a peer copies, to supply them. */
    keptLargeBytes: 1024 * MiB,
    readers: 256,
    /** The large values that one read fetches at once. */
    largeAtOnce: 8,
    /**
     * Missing large values that are guarded against being overwritten: how many in one tree, and in
     * how many trees.
     */
    missingPerUser: 4096,
    usersWithMissing: 64,
    /** Address permutations and audiences that one operation caches. */
    permutations: 4096,
    audiences: 256,
    batchWrites: 100_000,
    /** A listing fetches a branch whole, though it may need only a part: up to this size in all, and for each key. */
    listedBytes: 32 * KiB,
    listedKeyBytes: 2 * KiB,
    /** Changes that wait for one watch's listener, before it gets the whole value in their place. */
    waitingChanges: 4096,
  },
  subkeys: {
    /** Protocol. */
    count: 1024,
    members: 256,
    valueBytes: 32 * KiB,
    recordBytes: 1 * MiB,
    /** Protocol: what encryption may add to a value or a letter. */
    sealBytes: 256,
    ranges: 512,
    openRecords: 16_384,
  },
  inbox: {
    /** Protocol: the least, the default and the most of each field of the schema. */
    capacity: [1, 256, 1024],
    days: [2, 7, 365],
    /** For an inbox of up to this many days, any holder that has room promises that term. */
    promisedDays: 30,
    work: [0, 16, 22],
    /** Protocol: how far a letter's time may be ahead of a holder's clock. */
    clockLead: 25 * hour,
    /** Protocol: the time in which a letter's bid loses one bit. */
    bidHalfLife: 1 * hour,
    /** The most that a program can let a letter bid. */
    mostWork: 30,
  },
  polls: {
    /** The least and the most time between two fetches of an inbox that a program can ask for. */
    interval: [1 * second, 1 * day],
    /**
     * Protocol: the two sizes of a fetch. A small request fills the least cell, and its answer the
     * next. Any letter fits in a large answer.
     */
    small: { filterBytes: 256, pageBytes: 3840 },
    large: { filterBytes: 1024, pageBytes: 48_000, requestBytes: 3840 },
    largeInterval: 10 * minute,
    alwaysLargeFrom: 1 * minute,
    /** The share of its interval with which a poll starts. It has the whole after `largeInterval`. */
    firstPace: 1 / 8,
    /** Protocol: the dismissals in one large request. */
    dismissals: 12,
    /** A holder applies dismissals at the end of each such period of the wall clock. */
    dismissalPeriod: 1 * day,
    heldDismissals: 65_536,
  },
  pricing: {
    hashesPerYield: 4096,
    /** A payment is good for one or two of these times. A seed also ends after this many payments. */
    seedTime: 2 * minute,
    payments: 32_768,
    /** The most that a peer pays at once, in bits, and how often it bids for one thing. */
    mostWork: 20,
    bids: 3,
    /** One payee gets this many hashes a second, and those of `budgetTime` in advance. */
    hashesPerSecond: 8192,
    budgetTime: 5 * minute,
    payees: 1024,
    /** The watches that a holder auctions, beyond the free ones. */
    watches: { places: 4096, leastWork: 8, halfLife: 1 * minute },
    /** The last part of a holder's storage quota, which new data must pay for. */
    paidRoom: 1 / 32,
    /** The hashes for a KiB at its very end: one for this many of its bytes, up to 2^`mostWork`. */
    roomBytesPerHash: 8,
  },
  transactions: {
    records: 32,
    /** Transactions that one peer has open at once, on records and on tables. */
    open: 256,
    /** Protocol: how long a holder keeps a record locked, and what it stages under one lock. */
    lockTime: 30 * second,
    stagedBytes: 4 * MiB,
    pagesAtOnce: 2,
    /** How long a step of a commit may go without progress. */
    stepTime: 10 * second,
    /** How often `update` runs its function. */
    updateAttempts: 1000,
    /** The locks and staged bytes that one holder keeps for all transactions. */
    heldLocks: 1024,
    heldBytes: 64 * MiB,
    waitingWrites: 256,
    /** The longest pause before another try at a lock that is taken. */
    lastRetry: 4 * second,
  },
  records: {
    /** Protocol: an entry's data, and a record's owner and schema. */
    entryBytes: 46 * KiB,
    descriptorBytes: 15 * KiB,
    /** An entry's data is padded to a power of two between these, and then to a multiple of the second. */
    leastPaddedBytes: 256,
    paddingStep: 4 * KiB,
    /** Protocol: one `set_value`. */
    pageBytes: 48 * KiB,
    pageEntries: 256,
    pagesAtOnce: 4,
    /** Protocol: the entries in one answer, and the branches that one request may ask for. */
    answerBytes: 128 * KiB,
    wantedBranches: 256,
    /** A branch of this size is sent whole, since describing it would save little. */
    smallBytes: 8 * KiB,
    /** How often a read starts over because entries went while it ran. */
    readRounds: 3,
    /** Requests by which one peer finds out what another lacks. */
    comparisons: 256,
    /** Branches that one holder may leave open in one read. */
    openBranches: 65_536,
    recordBytes: 64 * MiB,
    /** The bytes of all records held for others, and of all local copies that are not kept. */
    heldBytes: 256 * MiB,
    copyBytes: 128 * MiB,
    /** What was read while the store is full, and waits in memory. */
    unsavedBytes: 32 * MiB,
    /** The entries that were fetched last, which stay in memory for the read that asked for them. */
    fetchedBytes: 4 * MiB,
    /**
     * Entries that are indexed in memory: this many for held records, and this many for local
     * copies.
     */
    indexedEntries: 300_000,
    indexes: 4096,
    rowsAtOnce: 128,
    expiryInterval: 1 * hour,
    refreshInterval: 1 * hour,
    refreshesAtOnce: 4,
    /** After attaching, an unused record waits up to this long, if it was refreshed this recently. */
    deferral: 20 * minute,
    deferrableAge: 1 * day,
    waitingWrites: 4096,
    /** The parts of one record that are remembered as having been read whole. */
    wholeParts: 64,
    /** How long a read waits for holders that it can do without. */
    stragglerTime: 5 * second,
    /** What one read sends to each holder that is behind. */
    repairBytes: 512 * KiB,
    /** The trees whose holders are remembered for the next queued write, and for how long. */
    knownHolders: 1024,
    knownHoldersTime: 10 * minute,
    /** A write is saved after this long even if no holder has told the newest sequence number. */
    readBeforeWriteTime: 10 * second,
    /** A read falls back to the local copy, and a write to `queued`, after this long. */
    syncTime: 15 * second,
    /** The pause before writes that were not confirmed are sent again. */
    flushDelay: 2 * second,
    /** Protocol: charged for each record and each entry, beside its data. */
    overheadBytes: 192,
    memberBytes: 64,
    /** Lost writes that wait for a listener. */
    conflicts: 1024,
    /** Queued entries that were replaced here, and are remembered so as not to pass for conflicts. */
    replacedEntries: 128,
    /** The holders that a watch listens to: more than a stored write can miss. */
    watchedHolders: 3,
    watchRenewal: 4 * minute,
    watchAcceptTime: 4 * second,
    /**
     * This peer's watches. One holder may get all of them, and twice over while they are renewed.
     */
    ownWatches: 400,
    /** The watches that a holder accepts from anyone, and beyond that from a record's writers. */
    heldWatches: 16_384,
    heldWritersWatches: 4096,
    heldWatchesPerSession: 800,
    watchQueueBytes: 256 * KiB,
  },
  logs: {
    /** One value, and what its encoding may add to that. */
    valueBytes: 16 * MiB,
    valueOverhead: 8,
    /** Protocol: a larger value is cut into parts of this size, and this many of them at most. */
    partBytes: 45 * KiB,
    parts: 400,
    /** Appends within this time share an entry, up to this size and, by protocol, this number. */
    batchTime: 20,
    batchBytes: 32 * KiB,
    batchValues: 4096,
    /** Appends that wait to be saved. */
    waitingAppends: 262_144,
    waitingBytes: 64 * MiB,
    sendsAtOnce: 8,
    flushRetry: { first: 250, last: 2 * second },
    /** Appends end here, which leaves a log room for a snapshot within `records.recordBytes`. */
    bytes: 40 * MiB,
    /** Writers since the last snapshot. Holders take a few more, who come to compact. */
    writers: 1024,
    spareWriters: 64,
    snapshots: 32,
    /** Protocol: the heads in a snapshot's cursor, which must fit in an entry, and in any cursor. */
    snapshotHeads: 800,
    cursorHeads: 8192,
    /** Protocol: the runs before its own that a head names. */
    earlierRuns: 4,
    /** Protocol: the branches that a reader follows of one writer, and beyond one for each in all. */
    branchesPerWriter: 64,
    forks: 256,
    rememberedAdmissions: 4096,
    readAheadBytes: 1 * MiB,
    /** A reader waits for a page to take its events after this many. */
    eventsAtOnce: 256,
    /** A holder's rates of writes, as [per second, burst]: for one log, and for one circuit in it. */
    writeRate: [500, 100],
    circuitWriteRate: [100, 50],
    /** A write costs one more token for this many entries. */
    entriesPerWrite: 8,
    waitingWrites: 256,
    pacedLogs: 4096,
    /** What snapshots have replaced: how long it is kept, and in what share of the records' quota. */
    historyTime: 30 * 24 * hour,
    historyShare: 1 / 8,
    /** The most history that a reader takes: in all, and in pages from one holder. */
    historyBytes: 128 * MiB,
    historyPages: 16_384,
  },
  rooms: {
    /** The rooms that a peer is in, and how often its programs and tabs may be in one. */
    joined: 64,
    joinsPerRoom: 32,
    /** Members who are there at once, and again as many who only read. */
    members: 256,
    phraseLength: 1024,
    messageBytes: 32 * KiB,
    presenceValueBytes: 8 * KiB,
    /** The presence of all of a member's tabs. */
    presenceBytes: 12 * KiB,
    /** Protocol: each kind of signal, sealed. */
    messageSignalBytes: 34 * KiB,
    presenceSignalBytes: 17 * KiB,
    /** Messages within this time share a signal, and so do changes of presence. */
    signalInterval: 20,
    waitingMessages: 16_384,
    /** Rates of signals, as [per second, burst]: at a holder for a room and a circuit, and at a member. */
    signalRate: [1000, 200],
    circuitSignalRate: [128, 64],
    heardSignalRate: [2000, 1000],
    /** A signal costs one more token for this many bytes. */
    bytesPerSignal: 4 * KiB,
    /** A channel whose reader is this far behind is dropped. */
    queueBytes: 256 * KiB,
    /** How much longer a channel waits for a probe's answer, once its session counts as stalled. */
    probeGrace: 3 * second,
    /** How often a channel is probed, and how long a member stays present after its last is lost. */
    probeInterval: 3 * second,
    departureTime: 2 * second,
    /** How long an entry waits for an earlier one, before the holders are asked for that. */
    gapTime: 1 * second,
    rememberedSignalBytes: 1 * MiB,
    /** A message that is this many signals behind its member's newest counts as played again. */
    replayWindow: 1024,
    /** The members that one dials, among those who opted out of routes, and the pause after a loss. */
    directLinks: 16,
    relinkTime: 5 * second,
    /** A holder's channels: in all, on one link or circuit, and there in one room. */
    heldChannels: 16_384,
    channelsPerSession: 128,
    channelsPerMember: 4,
    heldPresenceBytes: 32 * MiB,
  },
  handover: {
    /** Relays that get a copy of each record. If half of all relays go at once, 1 in 65,536 is lost. */
    copies: 16,
    /** The pause after a write, or a change among the neighbours. */
    delay: 10 * second,
    interval: 1 * hour,
    /** A record is not offered while pages of this many entries come with no such pause, for at most this long. */
    filling: { entries: 64, pause: 5 * second, longest: 2 * minute },
    offers: 512,
    peersAtOnce: 4,
    /** How long a holder waits for a record that it has asked one neighbour for. */
    claimTime: 30 * second,
    claims: 16_384,
  },
  tables: {
    /** Characters in the name of a table or a column, and in a key. */
    nameLength: 1024,
    keyLength: 16_384,
    count: 4096,
    columns: 1024,
    /** Keys that are kept in order in memory. The column that was listed last always is. */
    sortedKeys: 500_000,
    transactionKeys: 100_000,
    waiting: 16_384,
  },
  crypto: {
    convertedKeys: 4096,
    randomBytes: 16 * MiB,
    saltBytes: [8, 48],
    /** The most that a password's hash may ask for. */
    passwordKiB: 256 * KiB,
    passwordPasses: 16,
    passwordThreads: 2,
  },
  vault: {
    folders: 1024,
    waitingChanges: 16,
  },
  events: {
    listeners: 1024,
    figuresInterval: 1 * second,
    /**
     * A warning about a state that lasts is repeated after this long. `warnings` of them are
     * remembered.
     */
    warningInterval: 10 * minute,
    warnings: 64,
  },

  page: {
    /** Events sent to a page and not yet taken. */
    waitingEvents: 16_384,
    databaseTime: 10 * second,
    /** How long a new host waits for the transactions of earlier ones to end. */
    takeoverTime: 20 * second,
    /** The timeout for opening a peer, whose storage may first have to be upgraded. */
    openTime: 5 * minute,
    /**
     * A page with no first value fetches its usual parts once it is idle, or else after `latest`
     * or `latestInLoadTimes` times its worker's load time, whichever is later.
     */
    prefetch: { idle: 1 * second, latest: 10 * second, latestInLoadTimes: 3 },
    tabs: 256,
    /**
     * Guests ping the hosting tab at this interval, and replace one that misses `silences` pings in
     * a row.
     */
    askInterval: 2 * second,
    silences: 3,
    /** Hosting periods in a row that may end before the peer has started. */
    failedStarts: 8,
    /** Replaced hosts that are remembered: to be ignored, and to be kept from writing. */
    formerHosts: 64,
    fencedHosts: 10_000,
    /** What a tab remembers, so that its next host neither repeats nor skips an event. */
    rememberedMessages: 1024,
    rememberedEntries: 2048,
  },
  messages: {
    /** Protocol. */
    bytes: 32_768,
    routes: 64,
    attempts: 6,
    /** Replies kept so that a call that is sent twice is answered once. */
    rememberedBytes: 16 * MiB,
    knownTargets: 1024,
  },
  services: {
    /** The services of one peer, and the handlers of one. */
    count: 64,
    handlers: 256,
    nameLength: 256,
    allowedUsers: 4096,
    /** Protocol: the peers that serve one address, each of which writes its entry this often. */
    instances: 16,
    publishInterval: 10 * minute,
    /** How long a service that stops waits for its record to say so. */
    farewellTime: 3 * second,
    connectTime: 20 * second,
    /** How long a stream may be without a circuit. */
    resumeTime: 60 * second,
    attempts: 256,
    retry: { first: 100, last: 2 * second },
    /** A client pings after this long a pause in a stream, and shows that it is there at `keepalive`. */
    quietTime: 1 * second,
    keepalive: 2 * minute,
    /** A service's clients, the streams of which each is sure, and those that they share. */
    clients: 256,
    streamsPerClient: 4,
    sharedStreams: 512,
    clientIdleTime: 5 * minute,
    /** Beyond this many circuits, a service closes idle ones, and each client may have only a few. */
    circuits: 192,
    circuitsPerClient: 2,
    /** Streams whose last message a service can repeat. */
    finishedStreams: 4096,
    ownStreams: 1024,
    knownServices: 1024,
    /** What one direction of a stream buffers at each end: always, as a rule at first, and at most. */
    firstWindow: 64 * KiB,
    usualWindow: 256 * KiB,
    maxWindow: 2 * MiB,
    windowBudget: 64 * MiB,
    /** Protocol: the data in one message, and a control message. */
    pieceBytes: 64 * KiB,
    controlBytes: 256,
    /** What may wait to be sent on a session for one stream. */
    carrierBytes: 256 * KiB,
  },
} as const;
