import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { useSocial } from '../context.js';
import { avatarFrom } from '../files/pictures.js';
import { useAction } from '../hooks.js';
import { Dialog } from '../parts/dialog.js';
import { Field, FilePicker, Form, TextArea } from '../parts/fields.js';
import { Problem } from '../parts/states.js';
import { Avatar } from './person.js';
import { useProfile } from './profiles.js';

export function EditProfile({ onClose }: { onClose: () => void }): JSX.Element {
  const { user, profiles } = useSocial();
  const current = useProfile(user);
  // Only what was typed is saved, so a profile that is still being restored is not wiped.
  const [name, setName] = useState<string>();
  const [bio, setBio] = useState<string>();
  const { problem, run } = useAction();
  const save = async (): Promise<void> => {
    if (name !== undefined || bio !== undefined) await profiles.update({ name: name?.trim(), bio });
    onClose();
  };
  return (
    <Dialog title="Edit profile" onClose={onClose}>
      <div class="row wrap">
        <Avatar user={user} size="large" />
        <FilePicker
          accept="image/*"
          onFiles={([file]) =>
            run(async () => profiles.update({ avatar: await avatarFrom(file!) }))
          }
        >
          Choose a picture
        </FilePicker>
        {current.avatar && (
          <button
            type="button"
            class="plain"
            onClick={() => run(() => profiles.update({ avatar: null }))}
          >
            Remove
          </button>
        )}
      </div>
      <Form onSubmit={() => run(save)}>
        <Field
          label="Name"
          required
          maxLength={64}
          value={name ?? current.name}
          onValue={setName}
        />
        <TextArea
          label="About you"
          hint="Whoever has your link can read this."
          rows={3}
          maxLength={500}
          value={bio ?? current.bio}
          onValue={setBio}
        />
        <Problem text={problem} />
        <div class="row end">
          <button class="primary">Save</button>
        </div>
      </Form>
    </Dialog>
  );
}
