// One conversation: its heading, its messages, and below them the field or a request's buttons.
import type { JSX } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { UserId } from 'voile';
import { discard } from '../composer/attaching.js';
import { Composer, hasKeyboard } from '../composer/composer.js';
import type { Draft } from '../composer/draft.js';
import { useDraft } from '../composer/kept-drafts.js';
import { useSocial } from '../context.js';
import { useAction, useLive, useLoad, type Loaded } from '../hooks.js';
import { go, replace } from '../navigation.js';
import { Confirm } from '../parts/dialog.js';
import { Heading } from '../parts/heading.js';
import { Link } from '../parts/link.js';
import { MenuButton } from '../parts/popup-menu.js';
import { Empty, Problem } from '../parts/states.js';
import { ClockTime, Day } from '../parts/time.js';
import { Avatar, Name } from '../people/person.js';
import { useShared } from '../shared-state.js';
import { useChatHistory, type Opening } from './chat-history.js';
import type { Overview } from './conversation-list.js';
import { MessageLog } from './message-log.js';
import { DraftQuote } from './quote.js';
import { RequestActions } from './request-actions.js';

interface Props {
  user: UserId;
  overview: Loaded<Overview>;
  opening: Opening;
}

const draftName = (user: UserId): string => `message ${user}`;
const leave = (): void => replace({ screen: 'messages' });

export function Chat({ user, overview, opening }: Props): JSX.Element {
  const { messages, people, profiles } = useSocial();
  const conversation = overview.value?.conversations.find((each) => each.user === user);
  const request = overview.value?.requests.find((each) => each.user === user);
  const { value: person } = useLive(['people'], () => people.get(user));
  // A stranger's profile is read only once their request is opened.
  useLoad(async (signal) => request && profiles.get(user, { signal }), [user, !request]);
  const history = useChatHistory(user, conversation, opening);
  const draft = useDraft(draftName(user));
  const field = useRef<HTMLTextAreaElement>(null);
  const canWrite = !request && !person?.blocked;
  const preview = request ?? conversation?.request;

  const focusField = (): unknown => hasKeyboard() && field.current?.focus();
  useEffect(() => void focusField(), [canWrite]);

  async function send({ text, attachments, quote }: Draft): Promise<void> {
    history.showSent((await messages.send(user, { text, attachments, quote })).id);
  }

  function reply(quote: string): void {
    draft.update({ quote });
    field.current?.focus();
  }

  return (
    <div class="chat">
      <ChatHeading user={user} canDelete={!!conversation} />
      <MessageLog
        user={user}
        history={{
          ...history,
          jumpToEnd() {
            history.jumpToEnd();
            focusField();
          },
        }}
        unread={conversation?.unread ?? 0}
        onReply={canWrite ? reply : undefined}
      >
        {preview && <RequestPreview {...preview} isAccepted={!request} />}
        {!preview && canWrite && !overview.isLoading && history.page.value?.items.length === 0 && (
          <Empty icon="lock" title="Say hello">
            <p>
              Only the two of you can read this.
              {!conversation && ' A first message comes to them as a contact request.'}
            </p>
          </Empty>
        )}
      </MessageLog>
      {request && (
        <section class="card chat-question" aria-label="Contact request">
          <p>Let them write to you? They learn nothing unless you accept.</p>
          <RequestActions user={user} onRefused={leave} />
        </section>
      )}
      {person?.blocked && <Blocked user={user} />}
      {canWrite && (
        <Composer
          name={draftName(user)}
          label="Write a message"
          action="Send"
          isBrief
          field={field}
          header={<QuoteOfDraft user={user} onRemoved={focusField} />}
          onSend={send}
        />
      )}
    </div>
  );
}

/** It alone follows the draft, so that a key does not redraw every message. */
function QuoteOfDraft({
  user,
  onRemoved,
}: {
  user: UserId;
  onRemoved: () => void;
}): JSX.Element | null {
  const draft = useDraft(draftName(user));
  const { quote } = useShared(draft);
  const remove = (): void => {
    draft.update({ quote: undefined });
    onRemoved();
  };
  return quote ? <DraftQuote user={user} id={quote} onRemove={remove} /> : null;
}

function ChatHeading({ user, canDelete }: { user: UserId; canDelete: boolean }): JSX.Element {
  const social = useSocial();
  const draft = useDraft(draftName(user));
  const [isDeleting, setDeleting] = useState(false);
  const remove = async (): Promise<void> => {
    await social.messages.remove(user);
    await discard(draft, social);
    leave();
  };
  return (
    <>
      <Heading
        hasBack
        title={
          <Link class="entry-main" to={{ screen: 'person', user }}>
            <Avatar user={user} size="small" />
            <Name user={user} />
          </Link>
        }
      >
        <MenuButton
          label="Conversation actions"
          items={[
            {
              label: 'View profile',
              icon: 'profile',
              onChoose: () => go({ screen: 'person', user }),
            },
            canDelete && {
              label: 'Delete conversation',
              icon: 'remove',
              isDanger: true,
              onChoose: () => setDeleting(true),
            },
          ]}
        />
      </Heading>
      {isDeleting && (
        <Confirm
          title="Delete this conversation?"
          action="Delete"
          onConfirm={remove}
          onClose={() => setDeleting(false)}
        >
          It goes from all of your devices. They keep their copy, and are not told. If they write
          again, it comes as a request.
        </Confirm>
      )}
    </>
  );
}

/** The start of a first message, which is all that a request carries. Its links stay text. */
function RequestPreview(props: { text: string; time: Date; isAccepted: boolean }): JSX.Element {
  const { text, time, isAccepted } = props;
  return (
    <div>
      <p class="day">
        <Day of={time} />
      </p>
      <div class="message first">
        <div class="bubble">
          <p class="text" dir="auto">
            {text}
          </p>
          <p class="hint">
            <ClockTime of={time} />
            {isAccepted && ' · The rest is on its way, or comes when they are back'}
          </p>
        </div>
      </div>
    </div>
  );
}

function Blocked({ user }: { user: UserId }): JSX.Element {
  const { people } = useSocial();
  const { problem, run } = useAction();
  return (
    <section class="card chat-question">
      <p>You have blocked them. Their messages stay hidden, and you cannot write to them.</p>
      <button type="button" onClick={() => run(() => people.set(user, { blocked: false }))}>
        Unblock
      </button>
      <Problem text={problem} />
    </section>
  );
}
