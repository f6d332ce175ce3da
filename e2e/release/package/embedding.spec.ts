// Every way to embed the package, each in a fresh project, and the examples in the docs.
import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from '@playwright/test';
import { build, createServer, preview } from 'vite';
import * as vite7 from 'vite-7';
import webpack from 'webpack';
import { createPeer } from '../../../src/hosts/node/index.js';
import { parseInvite } from '../../../src/social/index.js';
import { nativeUser } from '../../support/node/native-user.js';
import { newFolder, removeFolders } from '../../support/node/scratch.js';
import { root } from '../../support/node/processes.js';
import { isFull } from '../../support/common/size.js';
import { gitUrl, install, isolateNpm, pack, run, start, writeFiles } from './projects.js';

const [installed, devnet, witness] = [{}, {}, {}];
let stops = [];

test.describe.configure({ timeout: 240_000 });

// Vite sets this unless it is set, so its first use would decide the mode of every later one.
test.beforeEach(() => {
  delete process.env.NODE_ENV;
});

test.beforeAll(async () => {
  await isolateNpm();
  installed.tarball = await pack();
  installed.folder = await install(installed.tarball);
  const startDevnet = async (...flags) => {
    const running = start(installed.folder, 'npx', 'voile', 'devnet', '--json', ...flags);
    return { ...running, ...JSON.parse((await running.printed(/^.*\n/))[0]) };
  };
  // The docs name the default port, which `npm start` may be using.
  Object.assign(devnet, await startDevnet().catch(() => startDevnet('--port', '0')));
  witness.peer = await createPeer({ bootstrap: devnet.bootstrap, webrtc: false });
  witness.user = await witness.peer.users.create();
  await witness.peer.kv.set(witness.user, ['question'], 'Who is there?');
});

test.afterEach(async () => {
  await Promise.all(stops.map((stop) => stop()));
  stops = [];
});

test.afterAll(async () => {
  await Promise.all([witness.peer.close(), devnet.stop()]);
  removeFolders();
});

/** A copy of the project that installed the tarball. */
function projectWith(files) {
  const folder = newFolder();
  cpSync(installed.folder, folder, { recursive: true, verbatimSymlinks: true });
  writeFiles(folder, files);
  return folder;
}

/** Reads a value and answers it, and uses every part that is loaded late. */
const program = (from = 'voile', social = 'voile/social') => `
  import { createPeer } from '${from}';
  ${social && `import { createSocial } from '${social}';`}
  async function answer() {
    const log = globalThis.document && 'debug';
    const peer = await createPeer({ bootstrap: ${JSON.stringify(devnet.bootstrap)}, log });
    ${social && 'await createSocial(peer);'}
    const user = await peer.users.login(await peer.users.export(await peer.users.create()));
    const link = await peer.files.add(new Uint8Array(100000), { password: 'a' });
    const { size } = await peer.files.blob(link, { password: 'a' });
    const isCompressed = (await peer.files.usage()).bytes < 10000;
    await peer.services.export('name');
    await peer.kv.set(user, ['answer'], [await peer.kv.get('${witness.user}', ['question']), size, isCompressed]);
    await peer.close();
    return user;
  }
  globalThis.answering = answer();`;
const pageFor = (script) =>
  `<!doctype html><link rel="icon" href="data:,"><script type="module" src="${script}"></script>`;

async function expectAnswer(user) {
  expect(await witness.peer.kv.get(user, ['answer'])).toEqual(['Who is there?', 100_000, true]);
}

async function expectPageAnswers(page, url) {
  const problems = [];
  page.on('pageerror', ({ message }) => problems.push(message));
  page.on('response', (response) => response.status() >= 400 && problems.push(response.url()));
  await page.goto(url);
  await expectAnswer(await page.evaluate(() => answering));
  expect(problems).toEqual([]);
}

const viteOptions = (folder, others) => ({
  root: folder,
  configFile: false,
  logLevel: 'error',
  ...others,
});

async function viteDev(folder, base, create = createServer) {
  // By default, the watcher drops a change that comes within 50 ms of the one before.
  const watch = { awaitWriteFinish: { stabilityThreshold: 20, pollInterval: 10 } };
  const server = await create(
    viteOptions(folder, { base, server: { host: '127.0.0.1', port: 0, watch } }),
  );
  stops.push(() => server.close());
  return (await server.listen()).resolvedUrls.local[0];
}

/** Serves a folder's files as they are. */
async function serve(outDir, base) {
  const options = {
    base,
    appType: 'mpa',
    build: { outDir },
    preview: { host: '127.0.0.1', port: 0, cors: true },
  };
  const server = await preview(viteOptions(newFolder(), options));
  stops.push(() => server.close());
  return server.resolvedUrls.local[0];
}

test('the tarball is clean under publint and arethetypeswrong, and its types compile', async () => {
  await run(root, 'npx', 'publint', 'run', installed.tarball, '--strict');
  await run(
    root,
    'npx',
    'attw',
    installed.tarball,
    '--profile',
    'esm-only',
    '--no-definitely-typed',
  );
  const code = `import { createPeer, type Peer } from 'voile';
    import { createSocial } from 'voile/social';
    import { createNetwork } from 'voile/testing';
    const peer: Peer = await createPeer({ worker: () => new Worker('a') });
    await createSocial(peer);
    await createNetwork();
    // @ts-expect-error
    await peer.kv.get(7);`;
  const tsc = join(root, 'node_modules/.bin/tsc');
  await run(
    projectWith({ 'a.mts': code }),
    tsc,
    '--noEmit',
    '--strict',
    '--module',
    'nodenext',
    'a.mts',
  );
});

for (const base of ['/', '/deep/path/']) {
  test(`Vite's dev server, at ${base}`, async ({ page }) => {
    const folder = projectWith({ 'index.html': pageFor('./main.js'), 'main.js': program() });
    await expectPageAnswers(page, await viteDev(folder, base));
  });

  test(`Vite's build, at ${base}`, async ({ page }) => {
    const folder = projectWith({ 'index.html': pageFor('./main.js'), 'main.js': program() });
    await build(viteOptions(folder, { base }));
    await expectPageAnswers(page, await serve(join(folder, 'dist'), base));
  });
}

test('editing the module that holds the peer adds no worker', async ({ page }) => {
  const moduleWith = (word) => `import { createPeer } from 'voile';
    export const peer = await createPeer({ bootstrap: ${JSON.stringify(devnet.bootstrap)} });
    (globalThis.users ??= new Set()).add(await peer.users.current());
    document.body.append('${word}');
    import.meta.hot.accept();`;
  const folder = projectWith({ 'index.html': pageFor('./peer.js'), 'peer.js': moduleWith('a') });
  await page.goto(await viteDev(folder));
  await expect(page.locator('body')).toHaveText('a');
  for (const shown of ['ab', 'abc', 'abcd']) {
    writeFiles(folder, { 'peer.js': moduleWith(shown.at(-1)) });
    await expect(page.locator('body')).toHaveText(shown);
  }
  expect(await page.evaluate(() => users.size)).toBe(1);
  expect(page.workers()).toHaveLength(1);
});

test('a page without hooks is built with none of them, and none of the debug log', async () => {
  const main = "import { createPeer } from 'voile'; globalThis.peer = createPeer();";
  const folder = projectWith({ 'index.html': pageFor('./main.js'), 'main.js': main });
  await build(viteOptions(folder));
  const assets = join(folder, 'dist/assets');
  const named = (start) => readdirSync(assets).filter((name) => name.startsWith(start));
  expect(named('debug')).toHaveLength(1);
  const code = readFileSync(join(assets, named('index')[0]), 'utf8');
  expect(code).toContain('users.current');
  // An inlined file, a line of the log, and the state of a subscription.
  expect(code).not.toMatch(/base64,[\w+/]{100}|\[voile\]|loading:/);
});

test("Vite 7's dev server and build @long", async ({ page }) => {
  const folder = projectWith({ 'index.html': pageFor('./main.js'), 'main.js': program() });
  await expectPageAnswers(page, await viteDev(folder, '/deep/', vite7.createServer));
  await vite7.build(viteOptions(folder));
  await expectPageAnswers(page, await serve(join(folder, 'dist')));
});

test('webpack 5', async ({ page }) => {
  const index = pageFor('main.js').replace('type="module"', 'defer');
  const context = projectWith({ 'dist/index.html': index, 'src/index.mjs': program() });
  const stats = await new Promise((resolve, reject) => {
    const options = {
      context,
      entry: './src/index.mjs',
      mode: 'production',
      output: { path: join(context, 'dist') },
    };
    webpack(options, (error, result) => (error ? reject(error) : resolve(result)));
  });
  expect(stats.toJson().errors).toEqual([]);
  await expectPageAnswers(page, await serve(join(context, 'dist'), '/deep/path/'));
});

test('a plain module script, from the same origin', async ({ page }) => {
  const code = program('./node_modules/voile/dist/browser/voile.js', '');
  await expectPageAnswers(
    page,
    await serve(projectWith({ 'index.html': pageFor('main.js'), 'main.js': code })),
  );
});

test('a plain module script, from another origin', async ({ page }) => {
  const elsewhere = await serve(join(installed.folder, 'node_modules/voile/dist/browser'));
  const folder = newFolder();
  writeFiles(folder, {
    'index.html': pageFor('main.js'),
    'main.js': program(`${elsewhere}voile.js`, ''),
  });
  await expectPageAnswers(page, await serve(folder));
});

for (const [source, project] of Object.entries({
  'the tarball': async () => projectWith({}),
  ...(isFull && { 'a git URL': async () => install(await gitUrl()) }),
})) {
  test(`Node, from ${source}`, async () => {
    const folder = await project();
    writeFiles(folder, { 'main.mjs': `${program()} console.log(await answering);` });
    await expectAnswer((await run(folder, 'node', 'main.mjs')).trim());
  });
}

/** The code of a page's examples, as it stands unless the devnet had to take another port. */
function examplesIn(path) {
  const page = readFileSync(join(root, path), 'utf8');
  return Array.from(page.matchAll(/```js\n([^]*?)```/g), ([, code]) =>
    code.replaceAll('ws://127.0.0.1:5150', devnet.bootstrap[0]),
  );
}

test("the README's example runs in an empty project, in Node and in a page", async ({ page }) => {
  const [code] = examplesIn('README.md');
  const folder = projectWith({ 'example.mjs': code, 'index.html': pageFor('./example.mjs') });
  expect(await run(folder, 'node', 'example.mjs')).toBe("Hi!\n{ bio: 'Hello' }\n");
  const lines = [];
  page.on('console', (line) => line.type() === 'log' && lines.push(line.text()));
  await page.goto(await viteDev(folder));
  await expect.poll(() => lines).toEqual(['Hi!', '{bio: Hello}']);
});

test("the guide's page counts visits in every tab, and its test passes @long", async ({
  context,
}) => {
  const [code] = examplesIn('docs/getting-started.md');
  const [itsTest] = examplesIn('docs/guides/test-an-application.md');
  const folder = projectWith({
    'main.js': code,
    'index.html': pageFor('./main.js'),
    'app.test.mjs': itsTest,
  });
  const url = await viteDev(folder);
  const tabs = [await context.newPage(), await context.newPage()];
  for (const [number, tab] of tabs.entries()) {
    await tab.goto(url);
    await expect(tab.locator('body')).toHaveText(`Visits: ${number + 1}`);
  }
  await expect(tabs[0].locator('body')).toHaveText('Visits: 2');
  await run(folder, 'node', '--test', 'app.test.mjs');
});

for (const guide of ['store-values', 'share-files']) {
  test(`the guide ${guide} prints what its comments say`, async () => {
    const [code] = examplesIn(`docs/guides/${guide}.md`);
    const said = Array.from(code.matchAll(/^console\.log.*; \/\/ (.*\n)/gm), ([, line]) => line);
    expect(await run(projectWith({ 'guide.mjs': code }), 'node', 'guide.mjs')).toBe(said.join(''));
  });
}

test("the guide's notebook shows its notes in every tab, and after a reload", async ({
  context,
}) => {
  const guide = 'docs/guides/embed-in-a-page.md';
  const [, html] = /```html\n([^]*?)```/.exec(readFileSync(join(root, guide), 'utf8'));
  const code = examplesIn(guide).find((each) => each.includes('notebook'));
  const url = await viteDev(projectWith({ 'index.html': html, 'main.js': code }));
  const tabs = [await context.newPage(), await context.newPage()];
  for (const tab of tabs) {
    await tab.goto(url);
    await tab.waitForFunction(() => document.querySelector('form')?.onsubmit);
  }
  await enter(tabs[0], 'Rope');
  await expect(tabs[1].getByRole('listitem')).toHaveText(['Rope']);
  await tabs[0].reload();
  await expect(tabs[0].getByRole('listitem')).toHaveText(['Rope']);
});

test("the guide's bot answers a stranger", async () => {
  const [code] = examplesIn('docs/guides/write-a-bot.md');
  const bot = start(projectWith({ 'bot.mjs': code }), 'node', 'bot.mjs');
  stops.push(async () => expect((await bot.stop()).code).toBe(0));
  const { user } = parseInvite((await bot.printed(/^.*(?=\n)/))[0]);
  const visitor = await nativeUser(devnet.bootstrap, 'Visitor', 'https://app.test/');
  const { messages } = visitor;
  stops.push(() => visitor.close());
  await messages.send(user, { text: 'Ahoy' });
  const texts = async () => (await messages.list(user)).items.map(({ text }) => text);
  await expect.poll(texts, { timeout: 60_000 }).toEqual(['You said: Ahoy', 'Ahoy']);
});

function examples() {
  const folder = projectWith({});
  cpSync(join(root, 'docs/examples'), folder, { recursive: true });
  return folder;
}

async function enter(page, text) {
  await page.getByRole('textbox').fill(text);
  await page.getByRole('textbox').press('Enter');
}

test('the chat example, between two pages and with the bot @long', async ({ page, context }) => {
  const folder = examples();
  const url = `${await serve(folder)}chat.html?relay=${devnet.bootstrap[0]}`;
  await page.goto(url);
  const [friend] = await Promise.all([
    context.waitForEvent('page'),
    page.getByRole('link').click(),
  ]);
  await enter(friend, '<b>Hello</b>');
  await expect(page.getByRole('listitem')).toHaveText(['Them: <b>Hello</b>']);
  await enter(page, 'Hi');
  await expect(friend.getByRole('listitem')).toHaveText(['You: <b>Hello</b>', 'Them: Hi']);

  const bot = start(folder, 'node', 'bot.mjs', devnet.bootstrap[0]);
  stops.push(async () => expect((await bot.stop()).code).toBe(0));
  const caller = await context.newPage();
  await caller.goto(`${url}#${(await bot.printed(/^.*(?=\n)/))[0]}`);
  await expect(caller.getByRole('listitem')).toHaveText(['Them: Hello! Say something.']);
  await enter(caller, 'Four');
  await expect(caller.getByRole('listitem').last()).toHaveText('Them: That has 4 characters.');
});

test('the list example, between two browsers @long', async ({ page, browser }) => {
  await page.goto(`${await viteDev(join(examples(), 'list'))}?relay=${devnet.bootstrap[0]}`);
  await enter(page, 'Rope');
  const other = await browser.newPage();
  stops.push(() => other.close());
  await other.goto(page.url());
  await enter(other, 'Tar');
  await expect(page.getByRole('listitem')).toHaveText(['Rope Done', 'Tar Done']);
  await page.getByRole('button', { name: 'Done' }).first().click();
  await expect(other.getByRole('listitem')).toHaveText(['Tar Done']);
});
