export { roomsOf } from '../../src/core/peer/methods/rooms.js';
export { OpenRooms } from '../../src/core/talk/rooms/rooms.js';
