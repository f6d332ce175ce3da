// The package's entry in Node.
export * from '../api/index.js';
export { createPeer } from './start.js';
