// `npm test` must stay near ten minutes, so it leaves these files to `npm run test:slow`. CI runs both.
// CI must end within 45 minutes, so it leaves `longFiles` to `npm run test:long`.
// With no VOILE_TIER, as when a file is run by name, every file counts.
import { readdirSync } from 'node:fs';

const slowFiles = [
  /^e2e\/simulated\/(cover|faults|hostile|large-values|mesh|mesh-letters)\./,
  /^e2e\/simulated\/(misbehaving|model|promises|replicas|scale|stored|transfers|upkeep)\./,
  /^e2e\/simulated\/social-(first-release|keeping|messages)\./,
  /^e2e\/native\/(acme|admin|files|full-disk|hangup|push|refused-writes|services|terms)\./,
  /^e2e\/simulated\/(push|rooms|rooms-misbehaving|social-holiday|terms)\./,
  /^e2e\/simulated\/(services|services-misbehaving|slow-links)\./,
  /^e2e\/app\/(?!story\.|webkit\.)/,
  /^e2e\/browser\/(?!worker\.)/,
  /^e2e\/release\/package\/(embedding|stacks)\./,
];

const longFiles = [/^e2e\/simulated\/(absence|endurance|social-absence|social-model)\./];

const tier = process.env.VOILE_TIER;

function tierOf(path) {
  const isAmong = (patterns) => patterns.some((pattern) => pattern.test(path));
  if (isAmong(longFiles)) return 'long';
  return isAmong(slowFiles) ? 'slow' : 'quick';
}

/** The test files that are not of the tier which is being run. */
export const otherTier = (tier ? ['src', 'worker', 'e2e'] : [])
  .flatMap((top) =>
    readdirSync(top, { recursive: true, encoding: 'utf8' }).map(
      (path) => `${top}/${path.replaceAll('\\', '/')}`,
    ),
  )
  .filter((path) => /\.(test|spec)\.ts$/.test(path) && tierOf(path) !== tier);
