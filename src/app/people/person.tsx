// A user as others see them. A name never stands without the tag, which nobody can choose.
import type { ComponentChildren, JSX } from 'preact';
import type { UserId } from 'voile';
import { Link } from '../parts/link.js';
import type { Place } from '../navigation.js';
import { tagOf } from '../words.js';
import { useProfile } from './profiles.js';

export function Avatar({
  user,
  size = 'medium',
}: {
  user: UserId;
  size?: 'small' | 'medium' | 'large';
}): JSX.Element {
  const { name, avatar, state } = useProfile(user);
  if (avatar) return <img class={`avatar ${size}`} src={avatar} alt="" />;
  const hue = Array.from(user.slice(5, 48)).reduce(
    (sum, letter) => (sum * 31 + letter.charCodeAt(0)) % 360,
    0,
  );
  return (
    <span class={`avatar ${size}`} style={{ '--hue': hue }} aria-hidden="true">
      {state === 'loaded' && Array.from(name)[0]!.toUpperCase()}
    </span>
  );
}

export function Name({ user }: { user: UserId }): JSX.Element {
  return (
    <span class="who">
      <bdi class="name">{useProfile(user).name}</bdi> <span class="tag">{tagOf(user)}</span>
    </span>
  );
}

interface RowProps {
  user: UserId;
  to?: Place;
  /** A second line. */
  detail?: ComponentChildren;
  children?: ComponentChildren;
}

export function PersonRow({
  user,
  to = { screen: 'person', user },
  detail,
  children,
}: RowProps): JSX.Element {
  return (
    <li class="entry">
      <Link class="entry-main" to={to}>
        <Avatar user={user} />
        <span class="lines">
          <Name user={user} />
          {detail && (
            <span class="detail" dir="auto">
              {detail}
            </span>
          )}
        </span>
      </Link>
      {children}
    </li>
  );
}
