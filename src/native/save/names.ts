// Names that others chose, made legal for this system.

const mostBytes = 255;
const devices = /^(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[\d¹²³]) *(\.|$)/i;

/** A name of the same folder, never a path. `copy` tells it from names that came out the same. */
export function legalName(given: string, copy = 1, system: string = process.platform): string {
  let name = given.replace(/[/\0]/g, '_');
  if (system === 'win32') {
    name = name.replace(/[<>:"\\|?*\p{Cc}]/gu, '_').replace(/[. ]$/, '_');
    if (devices.test(name)) name = `_${name}`;
  }
  if (/^\.{0,2}$/.test(name)) name = `_${name}`;
  const [extension = ''] = /(?<=.)\.[^.]{1,16}$/s.exec(name) ?? [];
  const end = (copy > 1 ? ` (${copy})` : '') + extension;
  const stem = name.slice(0, name.length - extension.length);
  const room = new Uint8Array(mostBytes - Buffer.byteLength(end));
  const { read } = new TextEncoder().encodeInto(stem, room);
  const whole = stem.slice(0, read) + end;
  return system === 'win32' ? whole.replace(/[. ]$/, '_') : whole;
}
