// Builds the library, and on it dist/app.
import { buildLibrary } from './library.mjs';
import { install } from './setup.mjs';

install();
await buildLibrary();
const { build } = await import('vite');
await build({ logLevel: 'warn' });
