import type { ComponentChildren, JSX } from 'preact';

/** The frame of the screens that come before a user's own. */
export function Door({
  title,
  children,
}: {
  title: string;
  children: ComponentChildren;
}): JSX.Element {
  return (
    <main class="door">
      <img src="./icon.svg" alt="" width="72" height="72" />
      <h1>{title}</h1>
      {children}
    </main>
  );
}
