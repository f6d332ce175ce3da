// `npm run api`: writes the API report and the reference anew. It refuses to drop a name.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import './build.mjs';

const { reference, referencePath, removed, report, reportPath } = await import('./surface.mjs');

const gone = existsSync(reportPath) ? removed(readFileSync(reportPath, 'utf8'), report()) : [];
if (gone.length > 0) {
  console.error(`Programs may use these, so they must stay:\n${gone.join('\n')}`);
  process.exit(1);
}
writeFileSync(reportPath, report());
writeFileSync(referencePath, await reference());
