// Writes a post, a reply or a message.
import type { ComponentChildren, JSX } from 'preact';
import type { Attachment, Social } from 'voile/social';
import { useSocial } from '../context.js';
import { withoutMetadata } from '../files/pictures.js';
import { startTransfer, Transfers, useTransfers } from '../files/transfers.js';
import { useAction } from '../hooks.js';
import { FilePicker, Form } from '../parts/fields.js';
import { Icon } from '../parts/icon.js';
import { Problem } from '../parts/states.js';
import { toast } from '../parts/toasts.js';
import { useShared, type SharedState } from '../shared-state.js';
import { formatSize, shownName } from '../words.js';
import { beforeReload, emptyDraft, useDraft, type Draft } from './drafts.js';

const [mostCharacters, mostFiles] = [5000, 8];

export function attachTo(
  draft: SharedState<Draft>,
  name: string,
  social: Social,
  files: File[],
): void {
  const room = mostFiles - draft.value.attachments.length;
  if (files.length > room) toast(`There is room for ${mostFiles} files. The others were left out.`);
  for (const given of files.slice(0, Math.max(0, room))) {
    const adding = startTransfer(name, `Adding ${given.name}`, async (options) => {
      const { file, ...sides } = await withoutMetadata(given);
      if (file === given && /^(image\/(?!gif|svg)|video\/)/.test(file.type)) {
        toast('This file goes as it is. It may tell where it was made.');
      }
      const added = await social.files.add(file, { ...options, ...sides });
      draft.set({ ...draft.value, attachments: [...draft.value.attachments, added] });
    });
    void beforeReload(adding);
  }
}

interface Props {
  /** Of the draft. */
  name: string;
  label: string;
  action: string;
  /** As in a chat: Enter sends, where there is a keyboard. */
  isBrief?: boolean;
  onSend: (draft: Draft) => Promise<unknown>;
  children?: ComponentChildren;
}

export function Composer({ name, label, action, isBrief, onSend, children }: Props): JSX.Element {
  const social = useSocial();
  const state = useDraft(name);
  const draft = useShared(state);
  const { problem, run } = useAction();
  const isAdding = useTransfers(name).some((transfer) => !transfer.problem);
  const canSend = !isAdding && (draft.text.trim() !== '' || draft.attachments.length > 0);
  const left = mostCharacters - draft.text.length;

  function send(): void {
    if (!canSend) return;
    run(async () => {
      const sent = state.value;
      await beforeReload(onSend({ ...sent, text: sent.text.trim() }));
      // What was added meanwhile stays. So do the readers: the next post must not be public by surprise.
      const { text: typed, attachments: all, to } = state.value;
      const text = typed.startsWith(sent.text) ? typed.slice(sent.text.length) : typed;
      const attachments = all.filter(
        ({ link }) => !sent.attachments.some((file) => file.link === link),
      );
      state.set(text || to || attachments.length > 0 ? { text, attachments, to } : emptyDraft);
    });
  }

  function take(event: Event, data: DataTransfer | null): void {
    if (!data?.files.length) return;
    event.preventDefault();
    attachTo(state, name, social, [...data.files]);
  }

  function pressed(event: KeyboardEvent): void {
    const sendsAlone = isBrief && !event.shiftKey && matchMedia('(pointer: fine)').matches;
    if (
      event.key !== 'Enter' ||
      event.isComposing ||
      !(event.ctrlKey || event.metaKey || sendsAlone)
    ) {
      return;
    }
    event.preventDefault();
    send();
  }

  function detach({ link }: Attachment): void {
    state.set({ ...draft, attachments: draft.attachments.filter((file) => file.link !== link) });
    run(() => social.files.remove(link, { ifUnused: true }));
  }

  return (
    <div
      class={isBrief ? 'card composer brief' : 'card composer'}
      onDrop={(event) => take(event, event.dataTransfer)}
      onPaste={(event) => take(event, event.clipboardData)}
    >
      <Form class="composer-form" onSubmit={send}>
        <textarea
          aria-label={label}
          placeholder={label}
          dir="auto"
          rows={isBrief ? 1 : 2}
          value={draft.text}
          onInput={(event) => state.set({ ...state.value, text: event.currentTarget.value })}
          onKeyDown={pressed}
        />
        <div class="composer-extras">
          {draft.attachments.map((file) => (
            <p key={file.link} class="chip">
              <bdi>{shownName(file.name, 'File')}</bdi>
              <span class="quiet">{formatSize(file.size)}</span>
              <button
                type="button"
                class="plain round"
                aria-label={`Remove ${shownName(file.name, 'file')}`}
                onClick={() => detach(file)}
              >
                <Icon name="close" />
              </button>
            </p>
          ))}
          <Transfers of={name} />
          {left < 200 && (
            <p class={left < 0 ? 'warning' : 'hint'}>
              {left < 0 ? `${-left} characters too many` : `${left} characters left`}
            </p>
          )}
          <Problem text={problem} />
        </div>
        <div class="row composer-tools">
          <FilePicker
            class="plain round"
            kind="many"
            onFiles={(files) => attachTo(state, name, social, files)}
          >
            <Icon name="attach" />
            <span class="unseen">Attach pictures or files</span>
          </FilePicker>
          {children}
        </div>
        <button class="primary" disabled={!canSend || left < 0}>
          {action}
        </button>
      </Form>
    </div>
  );
}
