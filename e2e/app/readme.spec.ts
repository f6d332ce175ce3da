// Takes the README's screenshots. To renew them:
//   VOILE_FULL=1 VOILE_SCREENS=docs npx playwright test e2e/app/readme.spec.ts
import { execFileSync } from 'node:child_process';
import { findFfmpeg } from '../../scripts/browser.mjs';
import { parseInvite } from '../../src/social/index.js';
import { button, inviteOf, postWith, visit } from '../support/app/app.js';
import { bubble } from '../support/app/chat.js';
import { attachPicture } from '../support/app/pictures.js';
import { photograph } from '../support/app/scenery.js';
import { expect, test } from './fixtures.js';

async function saveScreenshot(page, name) {
  await page.mouse.move(0, 0);
  const path = `${process.env.VOILE_SCREENS ?? test.info().outputPath()}/${name}.webp`;
  const flags = ['-v', 'error', '-y', '-i', '-', '-quality', '85', path];
  execFileSync(findFfmpeg(), flags, { input: await page.screenshot() });
}

test('the README shows a feed on a desktop and a chat on a phone @long', async ({
  context,
  person,
  friend,
}) => {
  test.setTimeout(240_000);
  const [page, mate, cook] = await Promise.all([
    person('Skipper', { viewport: { width: 1000, height: 720 }, deviceScaleFactor: 1.5 }),
    friend('First Mate'),
    friend('Cook'),
  ]);
  page.setDefaultTimeout(40_000);
  const easel = await context.newPage();
  const picture = async (user, name) => attachPicture(user, await photograph(easel, name));
  const { user: skipper } = parseInvite(await inviteOf(page));
  for (const { invite } of [mate, cook]) {
    await page.goto(invite);
    await button(page, 'Follow').click();
    await button(page, 'Unfollow').waitFor();
  }

  // A stranger's reaction would count only with the author's next post.
  await mate.people.set(cook.user, { following: true });
  await cook.posts.create({ text: 'Forecast for Saturday: west 4, and sun. Who is coming?' });
  const trip = await mate.posts.create({
    text: 'Round the lighthouse by noon, and home with the last of the wind.',
    attachments: [await picture(mate, 'sunset.jpg'), await picture(mate, 'lighthouse.jpg')],
  });
  await mate.sync();
  await cook.posts.create({ text: 'What a sky!', replyTo: trip });
  await cook.people.set(mate.user, { following: true });
  await cook.posts.react(trip, '❤️');
  await mate.posts.react(trip, '⛵');
  await visit(page, 'Feed');
  await button(page, 'Later').click();
  const card = postWith(page, 'Round the lighthouse');
  await button(card, '❤️ 1').click();
  await expect(card).toContainText(/1 reply.*❤️ 2/);
  await expect(card.getByRole('img')).toHaveCount(2);
  await saveScreenshot(page, 'app-desktop');

  await page.setViewportSize({ width: 360, height: 720 });
  await page.emulateMedia({ colorScheme: 'dark' });
  const say = async (text) => {
    await page.getByLabel('Write a message').fill(text);
    await button(page, 'Send').click();
    await expect.poll(async () => (await mate.messages.list(skipper)).items[0].text).toBe(text);
  };
  await mate.messages.send(skipper, { text: 'Found the cove you told me about' });
  await visit(page, 'Messages');
  await button(page, 'Accept').click();
  await bubble(page, 'Found the cove').waitFor();
  await mate.messages.send(skipper, { attachments: [await picture(mate, 'anchorage.jpg')] });
  await page.getByRole('img', { name: 'anchorage.jpg' }).waitFor();
  await say('That’s the one! Room for a second boat?');
  await mate.messages.send(skipper, { text: 'Plenty. Four metres, on sand' });
  await bubble(page, 'Plenty').waitFor();
  await say('With you by six. I’ll bring dinner');
  await mate.messages.markRead(skipper);
  await mate.messages.react(skipper, (await mate.messages.list(skipper)).items[0].id, '🎉');
  await page.getByText('🎉').waitFor();
  await saveScreenshot(page, 'app-phone');
});
