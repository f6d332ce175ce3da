// The frame around a user's screens.
import type { JSX } from 'preact';
import { useLayoutEffect, useMemo, useRef } from 'preact/hooks';
import { useDevice, useSocial } from '../context.js';
import { FileScreen } from '../files/file-screen.js';
import { FilesScreen } from '../files/files-screen.js';
import { useDropsAndPastes } from '../files/incoming.js';
import { SharedScreen } from '../files/shared-screen.js';
import { TransferTray } from '../files/transfer-tray.js';
import { useLive, useLoad } from '../hooks.js';
import { MessagesScreen } from '../messages/messages-screen.js';
import { place, type Place } from '../navigation.js';
import { NetworkScreen } from '../network/network-screen.js';
import { focusTitle, Heading } from '../parts/heading.js';
import { Problem } from '../parts/states.js';
import { Toasts } from '../parts/toasts.js';
import { PeopleScreen } from '../people/people-screen.js';
import { ProfileScreen } from '../people/profile-screen.js';
import { FeedScreen, RepliesScreen } from '../posts/feed-screen.js';
import { ThreadScreen } from '../posts/thread-screen.js';
import { SearchScreen } from '../search-screen.js';
import { useNotifications } from '../settings/push.js';
import { SettingsScreen } from '../settings/settings-screen.js';
import { useShared } from '../shared-state.js';
import { storeName } from '../start/account-names.js';
import { Menu } from './menu.js';
import { restoreScroll } from './scroll.js';
import { DeviceNotices, UserNotices } from './notices.js';
import { useUnread } from './unread.js';

const plainScreens = {
  replies: RepliesScreen,
  files: FilesScreen,
  people: PeopleScreen,
  network: NetworkScreen,
  settings: SettingsScreen,
  shared: SharedScreen,
};

function Screen({ here, visit }: { here: Place; visit: number }): JSX.Element | null {
  const { user } = useSocial();
  switch (here.screen) {
    case 'feed':
      return null;
    case 'profile':
    case 'person':
      return <ProfileScreen user={'user' in here ? here.user : user} />;
    case 'messages':
    case 'chat':
      return <MessagesScreen chat={'user' in here ? here : undefined} visit={visit} />;
    case 'post':
      return <ThreadScreen name={here.post} />;
    case 'file':
      return <FileScreen {...here} />;
    case 'search':
      return <SearchScreen />;
    case 'bad-link':
      return (
        <>
          <Heading title="This link does not work" />
          <Problem text={here.reason} />
        </>
      );
    default: {
      const Plain = plainScreens[here.screen];
      return <Plain />;
    }
  }
}

export function Shell(): JSX.Element {
  const here = useShared(place);
  const visits = useRef(0);
  const visit = useMemo(() => visits.current++, [here]);
  const [{ peer }, social] = [useDevice(), useSocial()];
  const unread = useUnread();
  useDropsAndPastes(social);
  useNotifications(peer, social);
  useLive(['profile'], () => storeName(peer, social));
  // An invite works without its token too, so a damaged one is passed over.
  useLoad(async () => {
    if (here.screen === 'person' && here.token) await social.people.useToken(here.user, here.token);
  }, [here, social]);

  useLayoutEffect(() => {
    // The browser keeps titles in its history, so they name no user or file.
    const name = here.screen[0]!.toUpperCase() + here.screen.slice(1).replace('-', ' ');
    document.title = `${unread > 0 ? `(${unread}) ` : ''}${name} · Voile`;
  }, [here, unread]);
  useLayoutEffect(() => {
    // A chat finds its own place.
    const stopScrolling = here.screen === 'chat' ? undefined : restoreScroll(here.scroll ?? 0);
    dispatchEvent(new Event('arrival'));
    if (visit > 0) focusTitle();
    return stopScrolling;
  }, [here]);

  // The feed stays, so that Back finds it where it was.
  const feed = useMemo(() => <FeedScreen />, []);
  const isWide = here.screen === 'messages' || here.screen === 'chat';
  return (
    <div class={isWide ? 'shell wide' : 'shell'} data-screen={here.screen}>
      <header>
        <button type="button" class="skip" onClick={focusTitle}>
          Skip to content
        </button>
        <Menu screen={here.screen} unread={unread} />
      </header>
      <main>
        <DeviceNotices />
        <UserNotices />
        <TransferTray />
        <div class="screen" hidden={here.screen !== 'feed'}>
          {feed}
        </div>
        <div key={isWide ? 'messages' : visit} class="screen" hidden={here.screen === 'feed'}>
          <Screen here={here} visit={visit} />
        </div>
        <Toasts />
      </main>
    </div>
  );
}
