// HTTP requests of a page's peer. They carry no cookie, and do not say which page asks.
import type { Platform } from '../src/core/base/platform.js';

export const fetchText: Platform['fetchText'] = async (url, mostBytes, signal) => {
  const response = await fetch(url, {
    signal,
    cache: 'no-store',
    credentials: 'omit',
    redirect: 'error',
    referrerPolicy: 'no-referrer',
  }).catch((cause: unknown) => {
    // Browsers hide from a page why a request failed.
    throw new Error("it does not answer, or the page's content security policy forbids it", {
      cause,
    });
  });
  const path = new URL(url).pathname;
  if (response.status !== 200) throw new Error(`${path} answers with status ${response.status}`);
  const reader = response.body!.getReader();
  const decoder = new TextDecoder();
  let [text, bytes] = ['', 0];
  for (let piece = await reader.read(); !piece.done; piece = await reader.read()) {
    if ((bytes += piece.value.length) > mostBytes) {
      await reader.cancel();
      throw new Error(`${path} is far too long`);
    }
    text += decoder.decode(piece.value, { stream: true });
  }
  return text;
};
