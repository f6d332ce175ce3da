import type * as Rooms from './rooms.js';

export { assembleData } from '../../src/core/peer/assemble-data.js';
export { dataOf } from '../../src/core/peer/methods/data.js';
export { resumableRecordsOf } from '../../src/core/peer/methods/resumable-records.js';

/** Rooms are imported from here, so that the code which they share with data stays out of the worker. */
export const loadRooms = (): Promise<typeof Rooms> => import('./rooms.js');
