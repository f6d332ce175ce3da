// npm runs this before it packs, and when it installs from a git URL.
import { buildLibrary } from './library.mjs';

// `npm ci` is how the other scripts install, and they build for themselves.
if (process.env.npm_command !== 'ci') await buildLibrary();
