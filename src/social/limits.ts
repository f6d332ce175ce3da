// Every size, count and time of the social layer.
const [KiB, MiB, GiB] = [2 ** 10, 2 ** 20, 2 ** 30];
const [second, minute, day] = [1000, 60_000, 86_400_000];

export const limits = {
  /** In characters. */
  text: { name: 64, bio: 500, post: 5000, preview: 500, fileName: 255, query: 200, link: 8192 },
  avatarBytes: 24 * KiB,
  attachments: 8,
  readers: 255,
  /** A post dated further ahead than this is not shown until its time has come. */
  clockSlack: 10 * minute,
  page: { usual: 20, most: 200 },
  /** How many rows are kept of one section of a tree. Those with the highest keys stay. */
  rows: { others: 5000, own: 200_000 },
  people: 2000,
  /** How many profiles, and posts, are cached of users with whom the user has no relation. */
  visitedProfiles: 500,
  visitedPosts: 500,
  /** How long the cached post of a user who is not followed is shown without a new read. */
  visitTime: 30 * second,
  /** The posts of open threads that are watched, and for how long after each read. */
  threads: { posts: 48, time: 10 * minute },
  requests: 100,
  /**
   * Replies and reactions that are recorded: in all, to one post, from one user, and from one user
   * to one post.
   */
  responses: { all: 20_000, post: 2000, user: 2000, userAndPost: 50 },
  mail: {
    /** Unread messages from one contact. Further ones wait in the shared tree. */
    unread: 200,
    /**
     * A message whose ID is further ahead than this waits in the shared tree, since it would use up
     * the IDs after it.
     */
    lead: 36_500 * day,
    /** The first release accepts no message dated further ahead than this. */
    clockSlack: day,
    /** How many of a stranger's messages get a letter each, and how many a request remembers. */
    announced: 20,
    requestIds: 200,
    /** How far back, and after how long, a message that the shared tree lacks is sent again. */
    resendRows: 200,
    resendTime: 60 * minute,
    /** A contact's deletions are remembered while the conversation has fewer than this. */
    erased: 20_000,
  },
  /** Bounds three lists of notices: unsent, sent and not yet collected, and received last. */
  letters: 1000,
  followsInRow: 300,
  tally: { replies: 200, emoji: 24 },
  /** The aliases that a device keeps on the network, newest first, and the characters of a hint. */
  aliases: { kept: 1000, hintLength: 21 },
  waitingCalls: 4096,
  /** How often an edit is tried, since another tab may write at the same moment. */
  writeAttempts: 20,
  /** A read of the store that takes longer than this may have spanned a suspension of its tab. */
  suspension: second / 10,
  /** How many trees are watched. Further ones are polled. */
  watched: { follows: 256, contacts: 64 },
  pollInterval: 10 * minute,
  readsAtOnce: 4,
  /** The trees of one group that are read at once. A read that takes `slowTime` halves their number. */
  treeReads: { leastAtOnce: 4, mostAtOnce: 32, slowTime: 8 * second },
  batchRows: 100,
  retry: { first: 2 * second, last: 5 * minute },
  syncTime: 60 * second,
  /** Letters and listings are sent again after this long, since they last seven days. */
  renewal: 6 * day,
  letterLife: 7 * day,
  spareInboxPause: 8 * second,
  inboxWork: 18,
  inbox: {
    /** The mean time between two fetches of the usual inbox, and of the lasting one. */
    poll: 30 * second,
    lastingPoll: 10 * minute,
    /** A polled inbox is emptied once more than this share of its places is taken. */
    keptShare: 1 / 2,
    /** The most that a letter bids for a place in a full inbox, in bits. */
    maxWork: 22,
    /** The letters that were taken are remembered in 16 rows, by this many digits of their IDs. */
    markLength: 16,
    marksInRow: 256,
    timeStep: day,
  },
  tokens: {
    period: 7 * day,
    /** How long a token's inbox keeps a letter: the most that the first release's relays allow. */
    days: 30,
    letterLife: 30 * day,
    latePoll: 360 * minute,
  },
  /** `pixels` bounds a picture's width and its height. */
  files: {
    replicas: 2,
    mostReplicas: 8,
    smallBytes: 16 * MiB,
    pixels: 100_000,
    withdrawalTries: 3,
  },
  push: {
    /** The subscriptions of one user that senders wake. */
    devices: 8,
    /** The blocked users that a host is told to pass over. */
    muted: 256,
    endpointLength: 2048,
    /** How often a subscription is renewed at its host, and how coarse its published time is. */
    renewal: day,
    timeStep: 30 * day,
    /** The pause after a host did not answer a sender, and how often it is asked. */
    retry: minute,
    wakeTries: 5,
    unsubscribeTries: 100,
  },
  search: {
    keywords: 160,
    mainKeywords: 8,
    keptKeys: 4096,
    askedWords: 3,
    results: 50,
    listedPosts: 100,
    waitingCalls: 8,
  },
  /** An archive may unpack to `expansion` times its size, and `dataBytes` more. */
  archive: { dataBytes: 256 * MiB, expansion: 20 },
  /** What an export fetches of other users' files, whose sizes their senders choose. */
  exportFetchedBytes: 4 * GiB,
  mirrors: { count: 64, quota: GiB, slackBytes: MiB },
  inviteRelays: 4,
  inviteKeyLength: 256,
} as const;
