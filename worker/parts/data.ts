import type * as Rooms from './rooms.js';
import type * as Services from './services.js';

export { assembleData } from '../../src/core/peer/assemble-data.js';
export { dataOf } from '../../src/core/peer/methods/data.js';
export { resumableRecordsOf } from '../../src/core/peer/methods/resumable-records.js';

// These parts are imported from here, so that the code which they share with data stays out of the
// worker.
export const loadRooms = (): Promise<typeof Rooms> => import('./rooms.js');
export const loadServices = (): Promise<typeof Services> => import('./services.js');
