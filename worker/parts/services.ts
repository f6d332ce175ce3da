export { OpenServices } from '../../src/core/talk/services/services.js';
export { tabServicesOf } from '../tab-services.js';
