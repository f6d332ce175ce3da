// Three people use the app that `npm start` serves, through its interface alone. Each screen on
// their way is checked for faults of accessibility.
import { expect, test } from '@playwright/test';
import {
  button,
  connected,
  ffmpeg,
  inviteOf,
  join,
  npmStart,
  openProfile,
  post,
  postWith,
  visit,
} from '../support/app/app.js';
import { bubble } from '../support/app/chat.js';
import { removeFolders } from '../support/node/scratch.js';
import { inspect } from '../support/app/screens.js';

test.describe.configure({ mode: 'serial', timeout: 180_000 });

const errors = [];
let [app, skipper, mate, cook, phrase] = [];

const arrive = (url, folder?) => openProfile(url, { errors, folder });

test.beforeAll(async () => (app = await npmStart()));
test.afterEach(() => expect(errors).toEqual([]));
test.afterAll(async () => {
  await Promise.all([
    skipper?.profile.close(),
    mate?.profile.close(),
    cook?.profile.close(),
    app?.stop(),
  ]);
  removeFolders();
});

test('they join with a name, and follow by invite link', async () => {
  skipper = await arrive(app.url);
  await skipper.page.getByLabel('Your name').waitFor();
  await inspect(skipper.page, 'welcome');
  await join(skipper.page, 'Skipper');
  await inspect(skipper.page, 'empty feed');
  await button(skipper.page, 'Invite a friend').click();
  await inspect(skipper.page, 'invite');
  await skipper.page.keyboard.press('Escape');
  await expect(button(skipper.page, 'Invite a friend')).toBeFocused();
  const invite = await inviteOf(skipper.page);
  expect(invite).toMatch(/^http:\/\/localhost:\d+\/#voile:user:1:.*&relay=ws/);

  [mate, cook] = [await arrive(invite), await arrive(invite)];
  for (const [{ page }, name] of [
    [mate, 'First Mate'],
    [cook, 'Cook'],
  ]) {
    await join(page, name);
    await expect(page.getByRole('heading', { name: 'Skipper' })).toBeVisible();
    await button(page, 'Follow').click();
    await expect(button(page, 'Unfollow')).toBeVisible();
    expect(page.url()).not.toContain('VLD0');
    await visit(page, 'Feed');
  }
});

test('one posts a picture, a second replies, and the third finds the post by a word', async () => {
  const sky =
    "color=size=1200x700,format=rgb24,geq=r='if(lt(Y,430),if(lt(hypot(X-760,Y-330),62),255,60+Y*0.45),20+(700-Y)*0.16)':g='if(lt(Y,430),if(lt(hypot(X-760,Y-330),62),236,90+Y*0.22),55+(700-Y)*0.18)':b='if(lt(Y,430),170-Y*0.1,100+(700-Y)*0.14)'";
  await post(
    skipper.page,
    'A calm evening, two miles off the lighthouse.',
    ffmpeg('evening.jpg', sky, '-frames:v', '1', '-q:v', '2'),
  );
  const seen = postWith(mate.page, 'A calm evening');
  await expect(seen.getByRole('img', { name: 'evening.jpg' })).toHaveJSProperty(
    'naturalWidth',
    1200,
  );
  await button(seen, 'React').click();
  await button(seen, '❤️').click();
  await seen.getByRole('link', { name: 'Reply' }).click();
  await mate.page.getByLabel('Write a reply').fill('Keep it to starboard!');
  await button(mate.page, 'Reply').click();
  await expect(postWith(mate.page, 'starboard')).toBeVisible();
  await inspect(mate.page, 'thread');

  await expect(postWith(skipper.page, 'A calm evening')).toContainText(/1 reply.*❤️ 1/);
  await inspect(skipper.page, 'feed');
  await button(skipper.page, 'Replies to you').click();
  await expect(postWith(skipper.page, 'starboard')).toContainText('First Mate');
  await inspect(skipper.page, 'replies');

  await visit(cook.page, 'Search');
  await cook.page.getByRole('searchbox').fill('LIGHTHOUSE');
  await postWith(cook.page, 'A calm evening').getByRole('img').waitFor();
  await inspect(cook.page, 'search');
  await cook.page.getByRole('link', { name: '1 reply' }).click();
  await postWith(cook.page, 'starboard').getByRole('link', { name: 'First Mate' }).click();
  await expect(cook.page.getByText('This is an alias for replies')).toBeVisible();
  await expect(postWith(cook.page, 'starboard')).toBeVisible();
  await inspect(cook.page, 'alias');
});

test('a message reaches one who was offline, after its sender has left', async () => {
  const { page } = mate;
  const invite = await inviteOf(cook.page);
  await cook.profile.close();

  await page.goto(invite);
  await button(page, 'More').click();
  await inspect(page, 'person');
  await page.getByRole('link', { name: 'Message', exact: true }).click();
  await page.getByLabel('Write a message').fill('What is for dinner?');
  await page.keyboard.press('Enter');
  await expect(bubble(page, 'dinner')).toContainText('· Sent');
  await post(page, 'Dropped anchor for the night.');
  await expect(postWith(page, 'anchor')).toBeVisible();
  await expect(page.getByText('Waiting to be sent')).toHaveCount(0);
  await button(page, 'Save it now').click();
  await expect(
    page.getByLabel('Recovery phrase', { exact: true }).getByRole('listitem'),
  ).toHaveCount(24);
  phrase = (await page.getByRole('dialog').getByRole('listitem').allTextContents()).join(' ');
  await inspect(page, 'phrase');
  await button(page, 'I have saved it').click();
  await expect(page.getByText('Save your recovery phrase')).toBeHidden();
  await mate.profile.close();

  cook = await arrive(app.url, cook.folder);
  await visit(cook.page, 'Messages');
  await expect(cook.page.getByRole('main')).toContainText(/First Mate.*What is for dinner\?/);
  await inspect(cook.page, 'requests');
  await button(cook.page, 'Accept').click();
  await expect(bubble(cook.page, 'dinner')).toBeVisible();
  // A message counts as read at the app's next glance. Its receipt then leaves ahead of the reply.
  await expect(cook.page.getByLabel('Conversations')).toHaveText(/dinner\?(?!.*unread)/);
  await cook.page.getByLabel('Write a message').fill('Fish, if you catch one.');
  await button(cook.page, 'Send').click();
  await expect(bubble(cook.page, 'Fish')).toContainText('· Sent');
  await cook.profile.close();
});

test('a phrase restores the account on a new device, with its posts, follows and messages', async () => {
  mate = await arrive(app.url);
  const { page } = mate;
  await button(page, 'I have a recovery phrase').click();
  await page.getByLabel('Recovery phrase').fill(phrase.replace(/\w+$/, 'mistaek'));
  await button(page, 'Restore my account').click();
  await expect(page.getByRole('alert')).toContainText('word 24');
  await inspect(page, 'restore');
  await page.getByLabel('Recovery phrase').fill(phrase);
  await button(page, 'Restore my account').click();
  await connected(page);
  await expect(postWith(page, 'Dropped anchor')).toContainText('First Mate');
  await expect(postWith(page, 'A calm evening')).toContainText('Skipper');

  await visit(page, 'Messages');
  await expect(page.getByLabel('Conversations')).toContainText(/Cook.*Fish.*1 unread/);
  await inspect(page, 'messages');
  await page.getByRole('link', { name: 'Cook' }).click();
  await expect(bubble(page, 'dinner')).toContainText('· Read');
  await inspect(page, 'chat');
  await visit(page, 'Profile');
  await postWith(page, 'anchor').waitFor();
  await inspect(page, 'profile');
  await page.getByRole('link', { name: 'Following 1' }).click();
  await expect(page.getByRole('link', { name: 'Skipper' })).toBeVisible();
  await inspect(page, 'people');
});

test('the network view shows routes, and a device password locks the app', async () => {
  const { page } = skipper;
  await visit(page, 'Network');
  await expect(
    page.getByRole('img', {
      name: /links to \d+ relays and \d+ other devices?, and \d+ live routes/,
    }),
  ).toBeVisible();
  await inspect(page, 'network');
  await visit(page, 'Settings');
  await page.getByLabel('Send read receipts').waitFor();
  await inspect(page, 'settings');
  await button(page, 'Set a password').click();
  await page.getByLabel('New password').fill('open sesame');
  await page.getByLabel('The same again').fill('open sesame');
  await button(page, 'Save').click();
  await button(page, 'Lock now').click();
  await page.getByRole('heading', { name: 'Voile is locked' }).waitFor();
  await page.getByLabel('Device password').fill('wrong');
  await page.keyboard.press('Enter');
  await expect(page.getByRole('alert')).toHaveText('That password is not right.');
  await inspect(page, 'unlock');
  await page.getByLabel('Device password').fill('open sesame');
  await page.keyboard.press('Enter');
  await visit(page, 'Feed');
  await expect(postWith(page, 'A calm evening')).toBeVisible();
});
