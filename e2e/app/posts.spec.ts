// Posts, profiles, people and search.
import { readFileSync, writeFileSync } from 'node:fs';
import { createPeer } from '../../src/hosts/node/index.js';
import { createSocial, formatInvite, parseInvite } from '../../src/social/index.js';
import { button, ffmpeg, inviteOf, post, postWith, visit } from '../support/app/app.js';
import { launchFirefox } from '../support/browser/firefox.js';
import { attachPicture, averageColour, plainPicture } from '../support/app/pictures.js';
import { inspect } from '../support/app/screens.js';
import { expect, test } from './fixtures.js';

const dialog = (page) => page.getByRole('dialog');
const audience = (page) => page.getByRole('button', { name: 'Who can read it' });
const userOf = async (page) => parseInvite(await inviteOf(page)).user;
const textsBy = async (reader, user) => (await reader.posts.by(user)).items.map(({ text }) => text);

async function follow(page, ...users) {
  for (const { invite } of users) {
    await page.goto(invite);
    await button(page, 'Follow').click();
    await button(page, 'Unfollow').waitFor();
  }
  await visit(page, 'Feed');
}

async function edit(page, text) {
  await button(postWith(page, text), 'Edit or delete').click();
  await page.getByRole('menuitem', { name: 'Edit' }).click();
}

test('a blocked reader leaves the next private post, and unblocking does not bring them back', async ({
  person,
  friend,
}) => {
  const [page, mate, cook] = await Promise.all([person('Skipper'), friend('Mate'), friend('Cook')]);
  const skipper = await userOf(page);
  await follow(page, mate, cook);
  await audience(page).click();
  await button(page, 'Chosen people').click();
  for (const name of ['Mate', 'Cook']) await page.getByRole('checkbox', { name }).check();
  await button(page, 'Done').click();
  await post(page, 'For both');

  await page.goto(cook.invite);
  await button(page, 'More').click();
  await button(page, 'Block').click();
  await button(dialog(page), 'Block').click();
  await button(page, 'Unblock').waitFor();
  await visit(page, 'Feed');
  await expect(audience(page)).toHaveText('1 person');

  await visit(page, 'Profile');
  await page.getByRole('link', { name: 'Following 1' }).click();
  await button(page, 'Blocked').click();
  await page.reload();
  await expect(page.getByRole('listitem')).toContainText('Cook');
  await button(page, 'Unblock').click();
  await button(page, 'Block').waitFor();
  await post(page, 'For one');
  await expect.poll(() => textsBy(mate, skipper)).toEqual(['For one', 'For both']);
  expect(await textsBy(cook, skipper)).toEqual(['For both']);
  await expect(postWith(page, 'For one').locator('.readers')).toHaveText(/^For Mate \S+$/);
  await postWith(page, 'For both')
    .getByRole('button', { name: /^For Mate .* and Cook/ })
    .click();
  await expect(dialog(page).getByRole('listitem')).toHaveText([/Mate/, /Cook/]);
  await page.keyboard.press('Escape');

  // Back closes the chooser and takes back what was chosen in it.
  await audience(page).click();
  await button(page, 'Public').click();
  await page.goBack();
  await expect(page.locator('dialog')).toHaveCount(0);
  await expect(audience(page)).toHaveText('1 person');
});

test('a profile changes only on Save, and never to a blank name', async ({ person, friend }) => {
  const [page, mate] = await Promise.all([person('Skipper'), friend('Mate')]);
  const skipper = await userOf(page);
  const { name, mimeType, buffer } = plainPicture('face.jpg', 300, 200);
  const choosePicture = async () => {
    await button(page, 'Edit profile').click();
    await page.getByLabel('Choose a picture').setInputFiles({ name, mimeType, buffer });
    await dialog(page).locator('img').waitFor();
  };
  await choosePicture();
  await button(page, 'Close').click();
  // Once a later change has arrived, an earlier one would have too.
  await button(page, 'Edit profile').click();
  await page.getByLabel('About you').fill('At sea');
  await button(page, 'Save').click();
  await expect.poll(() => mate.profiles.get(skipper)).toEqual({ name: 'Skipper', bio: 'At sea' });

  await choosePicture();
  for (const blank of ['   ', '\u3164\u200b']) {
    await page.getByLabel('Name', { exact: true }).fill(blank);
    await button(page, 'Save').click();
    await expect(page.getByRole('alert')).toContainText('cannot be blank');
  }
  await page.getByLabel('Name', { exact: true }).fill(' Captain ');
  await button(page, 'Save').click();
  await expect
    .poll(() => mate.profiles.get(skipper))
    .toEqual({ name: 'Captain', bio: 'At sea', avatar: expect.any(Uint8Array) });
});

test('an edit outlasts the posts that arrive meanwhile', async ({ person, friend }) => {
  const [page, mate] = await Promise.all([person('Skipper'), friend('Mate')]);
  await follow(page, mate);
  await post(page, 'Wind from the west');
  await edit(page, 'from the west');
  await page.getByLabel('Text').fill('Wind from the east');
  // These are enough to push the post off the first page.
  for (let count = 1; count <= 10; count++) await mate.posts.create({ text: `Sounding ${count}` });
  await page.getByText(/New posts|Sounding 10/).waitFor();
  await expect(page.getByLabel('Text')).toHaveValue('Wind from the east');

  await page.getByLabel('Text').fill(' ');
  await button(page, 'Save').click();
  await expect(page.getByRole('alert')).toContainText('cannot be empty');
  await page.getByLabel('Text').fill('Wind from the east');
  await button(page, 'Save').click();
  await expect(page.getByRole('article').first()).toContainText('Sounding 10');
  await visit(page, 'Profile');
  await expect(postWith(page, 'from the east')).toContainText('edited');
});

test('Mute does all that its words say, and no more', async ({ person, friend }) => {
  const [page, mate] = await Promise.all([person('Skipper'), friend('Mate')]);
  const skipper = await userOf(page);
  await follow(page, mate);
  await post(page, 'Where are we?');
  await expect.poll(() => textsBy(mate, skipper)).toHaveLength(1);
  await mate.posts.create({ text: 'Lost', replyTo: (await mate.posts.by(skipper)).items[0] });
  await mate.posts.create({ text: 'A shanty' });
  await postWith(page, 'A shanty').waitFor();
  await page.getByRole('link', { name: '1 reply' }).waitFor();

  await page.goto(mate.invite);
  await button(page, 'More').click();
  const mute = page.getByRole('switch', { name: 'Mute' });
  await expect(mute).toHaveAccessibleDescription(
    /hides their posts from your feed, and their replies.*profile still has both.*messages still arrive/,
  );
  await mute.click();
  await expect(mute).toBeChecked();
  await expect(page.getByRole('article')).toHaveText([/A shanty/, /Lost/]);
  await mate.messages.send(skipper, { text: 'Can you hear me?' });
  await visit(page, 'Messages');
  await expect(page.getByRole('main')).toContainText('Can you hear me?');
  await visit(page, 'Feed');
  await expect(page.getByRole('article')).toHaveText([/Where are we\?Reply/]);

  await visit(page, 'Profile');
  await page.getByRole('link', { name: 'Following 1' }).click();
  await button(page, 'Muted').click();
  await button(page, 'Unmute').click();
  await visit(page, 'Feed');
  await page.getByRole('link', { name: '1 reply' }).click();
  await expect(postWith(page, 'Lost')).toBeVisible();
});

test('a photo from a Firefox that resists fingerprinting is the photo, upright and without its place', async ({
  app,
  friend,
}) => {
  const path = ffmpeg('photo.jpg', 'color=red:size=320x200', '-frames:v', '1');
  const photo = readFileSync(path);
  const turned = 'MM\0*\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0\x06\0\0\0\0\0\0';
  const exif = Buffer.from(`\xff\xe1\0\x2bExif\0\0${turned}GPS 48.8N`, 'latin1');
  writeFileSync(path, Buffer.concat([photo.subarray(0, 2), exif, photo.subarray(2)]));

  const [mate, firefox] = await Promise.all([
    friend('Mate'),
    launchFirefox({ 'privacy.resistFingerprinting': true }),
  ]);
  try {
    const page = await firefox.newPage();
    const press = (text) =>
      page
        .locator(
          `::-p-xpath(//*[self::a or self::button][normalize-space()="${text}"][not(@disabled)])`,
        )
        .click();
    await page.goto(app.url);
    await page.locator('input').fill('Skipper');
    await press('Get started');
    await (await page.waitForSelector('.composer input[type=file]')).uploadFile(path);
    await press('Post');
    const shown = await page.waitForSelector('article img[alt="photo.jpg"]');
    expect(await shown.evaluate((img) => [img.naturalWidth, img.naturalHeight])).toEqual([
      200, 320,
    ]);
    await press('Profile');
    await press('Invite');
    const field = await page.waitForSelector('dialog input');
    const { user } = parseInvite(await field.evaluate((input) => input.value));

    await expect.poll(() => textsBy(mate, user)).toHaveLength(1);
    const [{ link }] = (await mate.posts.by(user)).items[0].attachments;
    const received = Buffer.from(
      await new Response(await mate.peer.files.read(link)).arrayBuffer(),
    );
    expect(received.includes('GPS')).toBe(false);
    const [red, green, blue] = averageColour(received);
    expect([red > 240, green < 15, blue < 15], `${[red, green, blue].join()}`).toEqual([
      true,
      true,
      true,
    ]);
  } finally {
    await firefox.close();
  }
});

test('pictures keep their shapes in a grid, and open in a viewer', async ({ person, friend }) => {
  const [page, mate] = await Promise.all([person('Skipper'), friend('Mate')]);
  const pictures = [
    plainPicture('wide.jpg', 900, 400),
    plainPicture('tall.jpg', 400, 600, 'orange'),
    plainPicture('square.jpg', 500, 500, 'navy'),
  ];
  const attachments = await Promise.all(pictures.map((each) => attachPicture(mate, each)));
  await mate.posts.create({ text: 'Three views', attachments });
  await mate.sync();
  await page.goto(mate.invite);
  const card = postWith(page, 'Three views');
  const before = await card.boundingBox();
  await expect(card.getByRole('img')).toHaveCount(0);
  await button(card, 'Show').click();
  for (const { name, width, height } of pictures) {
    const box = await card.getByRole('img', { name }).boundingBox();
    expect(box.width / box.height).toBeCloseTo(width / height, 1);
  }
  expect((await card.boundingBox()).height).toBe(before.height);

  await button(card, 'View tall.jpg').press('Enter');
  await expect(dialog(page).getByRole('img', { name: 'tall.jpg' })).toBeInViewport({ ratio: 0.99 });
  await page.keyboard.press('ArrowRight');
  await expect(dialog(page).getByRole('status')).toHaveText('3 of 3');
  await inspect(page, 'viewer');
  await expect(dialog(page).getByRole('img', { name: 'square.jpg' })).toBeInViewport({
    ratio: 0.99,
  });
  await button(page, 'Next picture').click();
  await expect(dialog(page)).toHaveAccessibleName('wide.jpg');
  const strip = await dialog(page).getByRole('group', { name: 'Pictures' }).elementHandle();
  await page.goBack();
  await expect(button(card, 'View tall.jpg')).toBeFocused();
  // The last turn's scroll event may come only now, and the page must not throw.
  await strip.dispatchEvent('scroll');
});

test('Back finds a long profile where it was left, and a damaged link says so', async ({
  app,
  person,
  friend,
}) => {
  const [page, mate] = await Promise.all([person('Skipper'), friend('Mate')]);
  for (let count = 1; count <= 30; count++) {
    await mate.posts.create({ text: `Day ${count}.${'\nCalm'.repeat(count % 7)}` });
  }
  await mate.sync();
  await page.goto(mate.invite);
  const card = postWith(page, 'Day 4.');
  await expect
    .poll(
      async () => {
        await page.mouse.wheel(0, 900);
        return card.count();
      },
      { intervals: [100] },
    )
    .toBe(1);
  await card.evaluate((element) => element.scrollIntoView({ block: 'center' }));
  const { y } = await card.boundingBox();
  await card.getByRole('link', { name: 'Reply' }).click();
  await page.getByLabel('Write a reply').waitFor();
  await page.goBack();
  await page.getByRole('heading', { name: 'Mate' }).waitFor();
  await expect.poll(async () => (await card.boundingBox()).y).toBeCloseTo(y, -1);

  const keyless = mate.user.replace(/:[^:]+/, `:${'A'.repeat(43)}`);
  await page.goto(formatInvite({ user: keyless }, app.url));
  await expect(page.getByRole('alert')).toHaveText(/^This link is damaged/);
  await expect(button(page, 'Follow')).toHaveCount(0);
});

test('search marks what matched and keeps its scope, and a reply says that it waits', async ({
  bootstrap,
  person,
  friend,
}) => {
  const [page, mate] = await Promise.all([person('Skipper'), friend('Märta Holm')]);
  const text = 'Märta saw the lighthouse (https://example.test/Light_(sea))。';
  const post = await mate.posts.create({ text });
  await mate.preferences({ listed: true });
  await follow(page, mate);
  await expect(postWith(page, 'saw').locator('.text a')).toHaveText(
    'https://example.test/Light_(sea)',
  );
  await visit(page, 'Search');
  await page.getByRole('searchbox').fill('marta SAW');
  await expect(page.locator('mark')).toHaveText(['Märta', 'saw']);

  await expect.poll(() => mate.search.users('holm')).toHaveLength(1);
  await button(page, 'Directory').click();
  await page.getByRole('searchbox').fill('holm');
  await page.keyboard.press('Enter');
  await page.getByRole('link', { name: 'Märta Holm' }).click();
  await button(page, 'Unfollow').waitFor();
  await page.goBack();
  await expect(button(page, 'Directory')).toHaveAttribute('aria-pressed', 'true');
  await expect(page.locator('mark')).toHaveText(['Holm']);

  const phrase = await mate.peer.users.export(mate.user);
  await mate.close();
  await visit(page, 'Feed');
  await postWith(page, 'saw').getByRole('link', { name: 'Reply' }).click();
  await page.getByLabel('Write a reply').fill('Which one?');
  await button(page, 'Reply').click();
  await expect(postWith(page, 'Which one?')).toContainText('until the post’s author adds it');
  const peer = await createPeer({ bootstrap, serve: false, webrtc: false });
  await peer.users.login(phrase);
  const back = await createSocial(peer);
  // A stranger's reply makes the author's device write nothing by itself.
  await expect.poll(() => back.posts.replies(post)).toHaveLength(1);
  await back.posts.create({ text: 'Back again' });
  await expect(postWith(page, 'Which one?')).not.toContainText('next post');
  await back.close();
  await peer.close();
});
