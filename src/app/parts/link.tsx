import type { ComponentChildren, JSX } from 'preact';
import { addressOf, go, type Place } from '../navigation.js';

interface Props {
  to: Place;
  children: ComponentChildren;
  class?: string;
  'aria-label'?: string;
  'aria-current'?: 'page';
}

export function Link({ to, ...rest }: Props): JSX.Element {
  const follow = (event: MouseEvent): void => {
    // A new tab gets only the address, which names no user, post or file.
    if ((event.ctrlKey || event.metaKey) && Object.keys(to).length === 1) return;
    event.preventDefault();
    go(to);
  };
  return <a {...rest} href={addressOf(to)} onClick={follow} />;
}
