import type { JSX } from 'preact';
import { useId, useState } from 'preact/hooks';
import { EditProfile } from '../people/edit-profile.js';
import { ImportButton } from '../settings/data.js';
import { LogOutButton } from '../settings/log-out.js';

/** For an account of which neither the network nor this device has anything. */
export function NothingRestored(): JSX.Element {
  const id = useId();
  const [isNaming, setNaming] = useState(false);
  return (
    <section class="card warm" aria-labelledby={id}>
      <p id={id}>
        <strong>Nothing was found for this phrase</strong>
      </p>
      <p>
        The network keeps an account for a week to a year after its last device was online. If a
        device still has it, open Voile there, and it comes back here. Or import a file that you
        exported.
      </p>
      <div class="row wrap">
        <ImportButton class="primary">Import an export</ImportButton>
        <button type="button" onClick={() => setNaming(true)}>
          Start afresh
        </button>
        <LogOutButton>Use another phrase</LogOutButton>
      </div>
      {isNaming && <EditProfile onClose={() => setNaming(false)} />}
    </section>
  );
}
