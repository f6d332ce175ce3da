// Builds the app, on the built library, as any other page would use it.
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vite';
import { VitePWA } from 'vite-plugin-pwa';

const path = (relative: string): string => fileURLToPath(new URL(relative, import.meta.url));

export default defineConfig({
  root: path('src/app'),
  base: './',
  publicDir: path('public'),
  resolve: {
    alias: [
      { find: /^voile$/, replacement: path('dist/browser/voile.js') },
      { find: /^voile\/social$/, replacement: path('dist/node/social/index.js') },
    ],
  },
  plugins: [
    VitePWA({
      strategies: 'injectManifest',
      srcDir: path('worker/service'),
      filename: 'service-worker.ts',
      manifest: false,
      injectRegister: false,
      // Whoever hosts the app edits bootstrap.json, so that is never among them.
      injectManifest: {
        buildPlugins: { vite: [{ name: 'quiet', config: () => ({ logLevel: 'warn' }) }] },
        globPatterns: ['**/*.{html,js,css,wasm,svg,png,webmanifest}'],
        rollupFormat: 'iife',
      },
    }),
  ],
  worker: { format: 'es' },
  build: { outDir: path('dist/app'), emptyOutDir: true, assetsInlineLimit: 0 },
});
