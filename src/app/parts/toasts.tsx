// A short note that something worked, which a screen reader speaks too.
import type { JSX } from 'preact';
import { SharedState, useShared } from '../shared-state.js';

const shown = new SharedState('');
let timer: ReturnType<typeof setTimeout> | undefined;

export function toast(text: string): void {
  shown.set(text);
  clearTimeout(timer);
  timer = setTimeout(() => shown.set(''), 4000);
}

export function Toasts(): JSX.Element {
  const text = useShared(shown);
  return (
    <div class="toasts" role="status">
      {text && <p>{text}</p>}
    </div>
  );
}
