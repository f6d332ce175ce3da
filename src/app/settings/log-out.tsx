import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { accountTable } from '../composer/kept-drafts.js';
import { useDevice, useSocial } from '../context.js';
import { useAction, useLive, useLoad } from '../hooks.js';
import { Dialog } from '../parts/dialog.js';
import { Problem } from '../parts/states.js';
import { eraseDevice, restartAllTabs } from '../start/device.js';
import { mayRestart } from '../start/stop-question.js';
import { forgetUser } from '../start/tab-user.js';
import { counted } from '../words.js';
import { Phrase } from './phrase.js';
import { turnOff } from './push.js';

export function LogOutButton({
  class: look,
  children,
}: {
  class?: string;
  children: string;
}): JSX.Element {
  const [isOpen, setOpen] = useState(false);
  return (
    <>
      <button type="button" class={look} onClick={() => setOpen(true)}>
        {children}
      </button>
      {isOpen && <LogOutDialog onClose={() => setOpen(false)} />}
    </>
  );
}

function LogOutDialog({ onClose }: { onClose: () => void }): JSX.Element | null {
  const [{ peer, hasNoStorage, hasPassword }, social] = [useDevice(), useSocial()];
  const { value: status, isLoading } = useLive(['status'], () => social.status());
  const preferences = useLive(['preferences'], () => social.preferences());
  const { value: users } = useLoad(() => peer.users.list(), []);
  const { isBusy, problem, run } = useAction();

  async function logOut(): Promise<void> {
    if (!(await mayRestart())) return;
    await turnOff(peer, social);
    await social.close({ erase: true });
    await peer.tables.drop(accountTable(social.user));
    await forgetUser(peer, social.user);
    await peer.users.logout(social.user);
    // The password and all else go with the last account, so the next person starts afresh.
    if (!hasNoStorage && (await peer.users.list()).length === 0) return eraseDevice();
    await peer.files.collect();
    await restartAllTabs();
  }

  // The warnings must be there before the button that erases.
  if (isLoading || preferences.isLoading) return null;
  return (
    <Dialog title="Log out of this device?" onClose={onClose}>
      <p>
        The account’s data is erased here, and you need its recovery phrase to come back. The
        network keeps the data for at least seven days after your last device was online, and for up
        to a year where its servers have room.
        {users?.length === 1 && hasPassword.value && ' The device password is removed too.'}
      </p>
      {!!status?.queued && (
        <p class="notice">
          {counted(status.queued, 'change has', 'changes have')} not been sent, and would be lost.
        </p>
      )}
      {!preferences.value?.phraseSaved && (
        <>
          <p class="notice">
            You have not saved your recovery phrase. Without it, this account is lost for good.
          </p>
          <Phrase />
        </>
      )}
      <Problem text={problem} />
      <div class="row end wrap divided">
        <button type="button" onClick={onClose}>
          Cancel
        </button>
        <button type="button" class="danger" onClick={() => run(logOut)}>
          {isBusy ? 'Logging out…' : 'Log out and erase'}
        </button>
      </div>
    </Dialog>
  );
}
