// From a blank page to a user's screens: the peer, its password, and then the user.
import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { hasCode } from '../../api/errors.js';
import { DeviceContext } from '../context.js';
import { useLoad } from '../hooks.js';
import { ChosenUser } from './chosen-user.js';
import { openDevice } from './device.js';
import { StopQuestion } from './stop-question.js';
import { KeyNeeded } from './network-key.js';
import { PrivateNetwork } from './private-network.js';
import { Starting } from './starting.js';
import { Unlock } from './unlock.js';

export function StartUp(): JSX.Element {
  const [attempt, setAttempt] = useState<{ password: string }>();
  const [insistsOnKey, setInsistsOnKey] = useState(true);
  const {
    value: device,
    error,
    isLoading,
  } = useLoad(() => openDevice(attempt?.password, insistsOnKey), [attempt, insistsOnKey]);
  if (device) {
    return (
      <DeviceContext.Provider value={device}>
        <ChosenUser />
        <StopQuestion />
      </DeviceContext.Provider>
    );
  }
  if (error instanceof KeyNeeded) {
    return (
      <PrivateNetwork wasRefused={error.wasRefused} onOffline={() => setInsistsOnKey(false)} />
    );
  }
  if (hasCode(error, 'wrong-password') || (attempt && isLoading)) {
    return (
      <Unlock
        isBusy={isLoading}
        isWrong={!!attempt && !isLoading}
        onPassword={(password) => setAttempt({ password })}
      />
    );
  }
  return <Starting error={error} />;
}
