// npm runs this before it packs, and when it installs from a git URL.
import { buildPackage } from './library.mjs';

// `npm ci` is how the other scripts install, and they build for themselves.
if (process.env.npm_command !== 'ci') await buildPackage();
