// Builds the app, on the built library, as any other page would use it.
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vite';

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
  worker: { format: 'es' },
  build: { outDir: path('dist/app'), emptyOutDir: true, assetsInlineLimit: 0 },
});
