export { assembleData } from '../../src/core/assemble-data.js';
export { dataOf } from '../../src/core/surface/data.js';
export { notedRecordsOf } from '../../src/core/surface/noted-records.js';
