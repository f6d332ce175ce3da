import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { Profile } from 'voile/social';
import { PasteForm, Problem } from './fields.js';
import type { Context } from './start-up.js';
import { explain } from './words.js';

const memoryKey = 'voile 1 watched';

export function FollowProfile({ social, memory }: Context): JSX.Element {
  const [request, setRequest] = useState(() => ({ user: memory.getItem(memoryKey) ?? '' }));
  const [profile, setProfile] = useState<Profile>();
  const [problem, setProblem] = useState<string>();

  useEffect(() => {
    setProfile(undefined);
    setProblem(undefined);
    if (request.user === '') return undefined;
    const controller = new AbortController();
    const { signal } = controller;
    social.profiles.watch(request.user, setProfile, { signal }).then(
      () => memory.setItem(memoryKey, request.user),
      (error: unknown) => signal.aborted || setProblem(explain(error)),
    );
    return () => controller.abort();
  }, [social, memory, request]);

  return (
    <section>
      <h2>Watch a profile</h2>
      <PasteForm
        label="Their ID"
        placeholder="VLD0:…"
        action="Watch"
        initial={request.user}
        onSubmit={(user) => setRequest({ user })}
      />
      <Problem text={problem} />
      {request.user !== '' && !problem && !profile && <p class="quiet">Looking for the profile…</p>}
      {profile && (
        <div class="profile" role="region" aria-label="Watched profile" aria-live="polite">
          <h3 dir="auto">{profile.name || 'No name yet'}</h3>
          <p dir="auto">{profile.bio}</p>
        </div>
      )}
      {profile && <p class="quiet">Their changes show here as they make them.</p>}
    </section>
  );
}
