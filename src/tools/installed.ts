// The package that this code is part of.
import { createRequire } from 'node:module';
import { dirname } from 'node:path';

const require = createRequire(import.meta.url);

export const packageFolder = dirname(require.resolve('voile/package.json'));

/** Read at the start, so it stays true of this process when the package is upgraded under it. */
export const { version } = require('voile/package.json') as { version: string };
