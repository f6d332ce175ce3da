import type { ComponentChildren, JSX } from 'preact';
import { Icon } from './icon.js';

interface Props {
  title: ComponentChildren;
  hasBack?: boolean;
  children?: ComponentChildren;
}

/** A screen's title, which gets the focus on arrival, and its main actions. */
export function Heading({ title, hasBack, children }: Props): JSX.Element {
  return (
    <div class="heading">
      {hasBack && history.length > 1 && (
        <button type="button" class="plain round" aria-label="Back" onClick={() => history.back()}>
          <Icon name="back" />
        </button>
      )}
      <h1 tabIndex={-1}>{title}</h1>
      {children}
    </div>
  );
}
