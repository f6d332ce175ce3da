export { loggedCalls } from '../logged-calls.js';
