export { formatPhrase, parsePhrase } from '../../src/core/users/phrase.js';
