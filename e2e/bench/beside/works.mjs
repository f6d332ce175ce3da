import { change } from './works/change.mjs';
import { entries } from './works/entries.mjs';
import { file } from './works/file.mjs';
import { growth } from './works/growth.mjs';
import { idle } from './works/idle.mjs';
import { far, slow } from './works/lines.mjs';
import { load } from './works/load.mjs';
import { memory } from './works/memory.mjs';
import { onion } from './works/onion.mjs';
import { relay } from './works/relay.mjs';
import { restore } from './works/restore.mjs';
import { rooms } from './works/rooms.mjs';
import { service } from './works/service.mjs';
import { setups } from './works/setups.mjs';
import { supply } from './works/supply.mjs';
import { tab } from './works/tab.mjs';
import { tenfold } from './works/tenfold.mjs';
import { values } from './works/values.mjs';
import { webrtc } from './works/webrtc.mjs';
import { wire } from './works/wire.mjs';

export const works = {
  file,
  memory,
  tab,
  webrtc,
  setups,
  onion,
  service,
  wire,
  slow,
  far,
  values,
  change,
  entries,
  restore,
  rooms,
  load,
  growth,
  tenfold,
  relay,
  supply,
  idle,
};
