import { StrictMode } from 'react';
import { createRoot } from 'react-dom/client';
import { PeerProvider } from 'voile/react';
import { Journal } from './journal.js';

const relay = new URLSearchParams(location.search).get('relay') ?? 'ws://127.0.0.1:5150';

createRoot(document.querySelector('main')!).render(
  <StrictMode>
    <PeerProvider options={{ bootstrap: [relay], storage: 'journal' }}>
      <Journal />
    </PeerProvider>
  </StrictMode>,
);
