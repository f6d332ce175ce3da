// The guide of each web framework, from the packed tarball, in development and in production.
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from '@playwright/test';
import { picture } from '../../support/browser/picture.js';
import { freePort } from '../../support/node/loopback.js';
import { devnet, root } from '../../support/node/processes.js';
import { newFolder, removeFolders } from '../../support/node/scratch.js';
import { pack, writeFiles } from './projects.js';
import { filesIn, newProject } from './stacks.js';

let tarball, network;
let stops = [];

test.describe.configure({ timeout: 400_000 });
/** A development server compiles a page when it is first asked for. */
const patiently = expect.configure({ timeout: 90_000 });

test.beforeAll(async () => {
  test.setTimeout(400_000);
  [tarball, network] = await Promise.all([pack(), devnet()]);
});

test.afterEach(async () => {
  for (const stop of stops.toReversed()) await stop();
  stops = [];
});

test.afterAll(async () => {
  await network.stop();
  removeFolders();
});

/** Installs a project before the tests of the group that calls this. */
function useProject(stack, files) {
  const project = {};
  test.beforeAll(async () => {
    test.setTimeout(400_000);
    Object.assign(project, await newProject(stack, tarball, files()));
  });
  return project;
}

const guide = (name) => filesIn(name, network.bootstrap);

/** Starts a server, whose port is `PORT` in its command and its environment, and gives its URL. */
async function serve(project, line) {
  const PORT = String(await freePort());
  // A development server asks the registry for newer versions. Here it finds a closed port.
  const registry = `http://127.0.0.1:${await freePort()}/`;
  const url = `http://127.0.0.1:${PORT}/`;
  const env = { PORT, HOST: '127.0.0.1', HOSTNAME: '127.0.0.1', npm_config_registry: registry };
  const server = project.start(line.replace('PORT', PORT), env);
  stops.push(async () => {
    const { stdout, stderr } = await server.stop('SIGKILL');
    if (test.info().status !== 'passed') console.log(stdout, stderr);
  });
  const status = () => fetch(url).then((response) => response.status, String);
  await patiently.poll(status).toBe(200);
  return url;
}

/** A page in a browser profile of its own. The test fails if it shows an error, or lacks a file. */
async function visit(browser, url) {
  const page = await browser.newPage();
  const problems = [];
  page.on('pageerror', ({ message }) => problems.push(message));
  page.on('console', (line) => {
    const isIcon = line.location().url.endsWith('favicon.ico');
    if (line.type() === 'error' && !isIcon) problems.push(`${line.text()} ${line.location().url}`);
  });
  stops.push(async () => {
    await page.close();
    expect.soft(problems).toEqual([]);
  });
  await page.goto(url);
  return page;
}

/** One profile chooses two pictures in turn, and another sees each with its name. */
async function expectPostcards(browser, url) {
  const sender = await visit(browser, url);
  const link = sender.getByRole('link', { name: 'Share' });
  await patiently(link).toHaveAttribute('href', /^#VLD0:/);
  const hash = await link.getAttribute('href');
  const send = async (name, width) =>
    sender.getByLabel('Picture').setInputFiles(await picture(sender, name, width));
  const expectShown = async (page, name, width) => {
    await patiently(page.getByRole('heading', { name })).toBeVisible();
    await patiently(page.locator('img[src^="blob:"]')).toHaveJSProperty('naturalWidth', width);
  };
  await send('dawn.png', 300);
  await expectShown(sender, 'dawn.png', 300);
  const reader = await visit(browser, url + hash);
  await expectShown(reader, 'dawn.png', 300);
  await send('dusk.png', 200);
  await expectShown(reader, 'dusk.png', 200);

  await sender.reload();
  await patiently(link).toHaveAttribute('href', hash);
  await expectShown(sender, 'dusk.png', 200);
  await reader.close();
  return { sender, user: hash.slice(1) };
}

/** Edits the word "Share" in a file three times. The page must follow, and keep one worker. */
async function expectHotReload(page, { folder }, path) {
  const file = join(folder, path);
  const code = readFileSync(file, 'utf8');
  stops.unshift(() => writeFileSync(file, code));
  await page.evaluate(() => (window.isSameDocument = true));
  for (const word of ['Share 1', 'Share 2', 'Share 3']) {
    writeFileSync(file, code.replace('Share', word));
    await patiently(page.getByText(word)).toBeVisible();
  }
  expect(await page.evaluate(() => window.isSameDocument)).toBe(true);
  await expect.poll(() => page.workers().length).toBe(1);
}

/** A server that is shipped alone must not find the project's packages above it. */
function copyOf(output) {
  const folder = newFolder();
  cpSync(output, folder, { recursive: true, verbatimSymlinks: true });
  return folder;
}

/** No hook: a module holds the peer, and each edit runs it again. */
const plainNextPage = () => `'use client';
  import { useEffect, useState } from 'react';
  import { createPeer } from 'voile';
  const opening = globalThis.document && createPeer({ bootstrap: ['${network.bootstrap[0]}'] });
  export default function Page() {
    const [user, setUser] = useState();
    useEffect(() => void opening.then((peer) => peer.users.current()).then(setUser), []);
    return user && <p>Share</p>;
  }`;

/** Uses each part of a native peer that no bundler can take in: the disk, zstd and WebRTC. */
const nativeRoute = (from = 'voile') => `import { createPeer } from '${from}';
  export async function POST(request) {
    const peer = await createPeer(await request.json());
    try {
      await peer.ready();
      const { size } = await peer.files.blob(await peer.files.add(new Uint8Array(100000)));
      const isCompressed = (await peer.files.usage()).bytes < 10000;
      return Response.json([size, isCompressed, (await peer.status()).links[0].transport]);
    } finally {
      await peer.close();
    }
  }`;

const post = async (url, body) => (await fetch(url, { method: 'POST', body })).json();

async function expectRouteHandlers(url, user) {
  expect(await post(`${url}card`, user)).toEqual({ name: 'dusk.png' });
  await expectNativePeer(url);
}

async function expectNativePeer(url) {
  const overUdp = await devnet(3, '--transports', 'udp');
  stops.push(() => overUdp.stop());
  const options = JSON.stringify({ bootstrap: overUdp.bootstrap, storage: newFolder() });
  expect(await post(`${url}native`, options)).toEqual([100_000, true, 'udp']);
}

/** Its only own settings keep Next.js from looking for updates, and from writing notes about them. */
const nextConfig = (others) =>
  `export default { ...${others}, agentRules: false, experimental: { agentUpgrade: false } };`;

test.describe('Next.js', () => {
  const project = useProject('next', () => ({
    ...guide('next'),
    'next.config.js': nextConfig('{}'),
    'app/page.jsx': guide('react')['src/card.jsx'],
    'app/plain/page.jsx': plainNextPage(),
    'app/native/route.js': nativeRoute(),
  }));
  const address = '--hostname 127.0.0.1 --port PORT';

  for (const [bundler, tag] of [
    ['turbopack', ''],
    ['webpack', ' @long'],
  ]) {
    test(`${bundler}, in development${tag}`, async ({ browser }) => {
      const url = await serve(project, `next dev --${bundler} ${address}`);
      const { sender, user } = await expectPostcards(browser, url);
      await expectHotReload(sender, project, 'app/page.jsx');
      await sender.goto(`${url}plain`);
      await patiently(sender.getByText('Share')).toBeVisible();
      // The layout's peer and the module's have the same options.
      await expectHotReload(sender, project, 'app/plain/page.jsx');
      await sender.close();
      await expectRouteHandlers(url, user);
    });

    test(`${bundler}, in production${tag}`, async ({ browser }) => {
      expect(await project.run(`next build --${bundler}`)).not.toMatch(/warning/i);
      for (const page of ['page', 'plain/page']) {
        const trace = readFileSync(join(project.folder, `.next/server/app/${page}.js.nft.json`));
        const { files } = JSON.parse(String(trace));
        expect(files.length).toBeGreaterThan(0);
        expect(files.filter((path) => /\.node$|datachannel|classic-level/.test(path))).toEqual([]);
      }
      const url = await serve(project, `next start ${address}`);
      await expectRouteHandlers(url, (await expectPostcards(browser, url)).user);
    });
  }

  test('standalone, away from the project, as its guide says @long', async () => {
    const page = readFileSync(join(root, 'docs/guides/next.md'), 'utf8');
    const [, settings] = /^export default (\{[^`]*\});/m.exec(page);
    const { folder } = project;
    writeFiles(folder, {
      'next.config.js': nextConfig(settings),
      'app/native/route.js': nativeRoute('voile/node'),
    });
    await project.run('next build');
    const url = await serve(project, `node ${copyOf(join(folder, '.next/standalone'))}/server.js`);
    await expectNativePeer(url);
  });
});

const viteAddress = '--host 127.0.0.1 --port PORT';
const pageFor = (script) => `<!doctype html><body><script type="module" src="${script}"></script>`;

const others = {
  'vite-react': {
    files: () => ({
      ...guide('react'),
      'index.html': pageFor('/src/main.jsx'),
      'vite.config.js': `import react from '@vitejs/plugin-react';
        export default { plugins: [react()] };`,
    }),
    edited: 'src/card.jsx',
    commands: [`vite ${viteAddress}`, 'vite build', `vite preview ${viteAddress}`],
  },
  sveltekit: {
    files: () => ({
      ...guide('sveltekit'),
      'src/app.html': '<!doctype html><head>%sveltekit.head%</head><div>%sveltekit.body%</div>',
      'vite.config.js': `import adapter from '@sveltejs/adapter-node';
        import { sveltekit } from '@sveltejs/kit/vite';
        export default { plugins: [sveltekit({ adapter: adapter() })] };`,
    }),
    edited: 'src/routes/+page.svelte',
    commands: [`vite dev ${viteAddress}`, 'vite build', 'node build'],
  },
  nuxt: {
    files: () => ({
      ...guide('nuxt'),
      'server/routes/native.js': `${nativeRoute()}
        export default defineEventHandler((event) => POST(toWebRequest(event)));`,
    }),
    shipped: '.output',
    edited: 'app/app.vue',
    commands: [`nuxt dev ${viteAddress}`, 'nuxt build', 'node SHIPPED/server/index.mjs'],
  },
  // Astro reloads the whole page at an edit. Without its lock, it never moves to the background.
  astro: {
    files: () => guide('astro'),
    commands: [
      `astro dev --ignore-lock ${viteAddress}`,
      'astro build',
      `astro preview --ignore-lock ${viteAddress}`,
    ],
  },
};

for (const [stack, { files, edited, shipped, commands }] of Object.entries(others)) {
  test.describe(`${stack} @long`, () => {
    const project = useProject(stack, files);
    const [develop, build, start] = commands;

    test('in development', async ({ browser }) => {
      const { sender } = await expectPostcards(browser, await serve(project, develop));
      if (edited) await expectHotReload(sender, project, edited);
    });

    test('in production', async ({ browser }) => {
      await project.run(build);
      const line = shipped
        ? start.replace('SHIPPED', copyOf(join(project.folder, shipped)))
        : start;
      const url = await serve(project, line);
      await expectPostcards(browser, url);
      if (!shipped) return;
      const options = { bootstrap: network.bootstrap, storage: newFolder(), webrtc: false };
      const answer = await post(`${url}native`, JSON.stringify(options));
      expect(answer).toEqual([100_000, true, 'websocket']);
    });
  });
}

test.describe('esbuild', () => {
  // The script of Astro's page needs no framework. A bundle that is no module has no top-level await.
  const project = useProject('esbuild', () => {
    const [, html, imports, code] = /([^]*)<script>([^]*import .*)([^]*)<\/script>/.exec(
      guide('astro')['src/pages/index.astro'],
    );
    const withWorker = code.replace('createPeer({', "createPeer({ worker: '/voile/worker.js',");
    return { 'body.html': html, 'main.ts': `${imports}\n(async () => {${withWorker}})();` };
  });

  for (const [format, type, tag] of [
    ['esm', 'module', ' @long'],
    ['iife', 'text/javascript', ''],
  ]) {
    test(`${format}, with the worker option alone${tag}`, async ({ browser }) => {
      const { folder } = project;
      await project.run(`esbuild main.ts --bundle --format=${format} --outdir=site/js`);
      cpSync(join(folder, 'node_modules/voile/dist/browser'), join(folder, 'site/voile'), {
        recursive: true,
      });
      const body = readFileSync(join(folder, 'body.html'), 'utf8');
      const script = `<script type="${type}" src="js/main.js"></script>`;
      writeFiles(folder, { 'site/index.html': `<!doctype html>${body}${script}` });
      const line = 'esbuild --servedir=site --serve=127.0.0.1:PORT --watch=forever';
      await expectPostcards(browser, await serve(project, line));
    });
  }
});
