// `npm run build`.
import { buildPackage } from './library.mjs';
import { install } from './setup.mjs';

install();
await buildPackage();
