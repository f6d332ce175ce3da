// Loading and acting, each with its waiting and its failure.
import { useCallback, useEffect, useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import type { Subscription } from 'voile';
import type { SocialChange } from 'voile/social';
import { hasCode } from '../api/errors.js';
import { Emitter } from '../common/emitter.js';
import { useSocial } from './context.js';
import { addLayer, place, remember, type ScreenState } from './navigation.js';
import { explain } from './words.js';

/** More relays are up than before, so what has failed may work now. */
export const networkReturned = new Emitter();

export interface Loaded<Value> {
  value?: Value;
  error?: unknown;
  isLoading: boolean;
  /** Loads again, and keeps the last value meanwhile. */
  reload: () => void;
}

/** After this many loads in quick succession, each waits until this long after the one before. */
const [promptLoads, loadMilliseconds] = [16, 250];

/** One load runs at a time, so a burst of changes costs two, and a stream of them four a second. */
export function useLoad<Value>(
  load: (signal: AbortSignal) => Promise<Value>,
  inputs: unknown[],
): Loaded<Value> {
  const [result, setResult] = useState<{ of: object; value?: Value; error?: unknown }>();
  const job = useMemo(() => {
    const life = new AbortController();
    let wanted = 0;
    let evenAt = 0;
    const run = async (): Promise<void> => {
      if (wanted++ > 0) return;
      while (wanted > 0 && !life.signal.aborted) {
        evenAt = Math.max(evenAt, performance.now()) + loadMilliseconds;
        const pause = evenAt - performance.now() - promptLoads * loadMilliseconds;
        if (pause > 0) await new Promise((resolve) => setTimeout(resolve, pause));
        if (life.signal.aborted) return;
        wanted = 1;
        const outcome = await load(life.signal).then(
          (value) => ({ value, error: undefined }),
          (error: unknown) => ({ error }),
        );
        if (!life.signal.aborted) {
          setResult((last) => ({ ...(last?.of === life && last), of: life, ...outcome }));
        }
        wanted--;
      }
    };
    return { life, reload: (): void => void run() };
  }, inputs);
  useLayoutEffect(() => {
    job.reload();
    return () => job.life.abort();
  }, [job]);
  const current = result?.of === job.life ? result : undefined;
  const lacksNetwork = hasCode(current?.error, 'unreachable', 'too-few-peers', 'timeout');
  useLayoutEffect(
    () => (lacksNetwork ? networkReturned.on(job.reload) : undefined),
    [job, lacksNetwork],
  );
  return { value: current?.value, error: current?.error, isLoading: !current, reload: job.reload };
}

export function useSubscription(subscribe: () => Promise<Subscription>, inputs: unknown[]): void {
  useLayoutEffect(() => {
    // It fails only once the peer has ended, which the connection's line says.
    const subscribing = subscribe().catch(() => undefined);
    return () => void subscribing.then((subscription) => subscription?.cancel()).catch(() => {});
  }, inputs);
}

export function useChanges(listener: (change: SocialChange) => unknown): void {
  const social = useSocial();
  const latest = useRef(listener);
  latest.current = listener;
  useSubscription(() => social.onChange((change) => latest.current(change)), [social]);
}

/** Loads again whenever social data of these kinds changes. */
export function useLive<Value>(
  kinds: SocialChange['kind'][],
  load: (signal: AbortSignal) => Promise<Value>,
  inputs: unknown[] = [],
): Loaded<Value> {
  const loaded = useLoad(load, inputs);
  useChanges(({ kind }) => kinds.includes(kind) && loaded.reload());
  return loaded;
}

export function useInterval(run: () => void, milliseconds: number): void {
  useEffect(() => {
    const timer = setInterval(() => document.hidden || run(), milliseconds);
    return () => clearInterval(timer);
  }, [run, milliseconds]);
}

/** Like `useState`, and the value is there again after Back or a reload. */
export function useScreenState<Value extends string = string>(
  name: keyof ScreenState,
  initial: NoInfer<Value>,
): [Value, (value: Value) => void] {
  const [value, setValue] = useState((place.value[name] as Value | undefined) ?? initial);
  const set = (next: Value): void => {
    setValue(next);
    remember({ [name]: next });
  };
  return [value, set];
}

/** While the component is shown, Back calls `onClose`. So does going to another screen. */
export function useCloseOnBack(onClose: () => void): void {
  const latest = useRef(onClose);
  latest.current = onClose;
  useLayoutEffect(() => addLayer(() => latest.current()), []);
}

export interface Action {
  isBusy: boolean;
  problem?: string;
  run: (work: () => Promise<unknown>) => void;
}

/** A second click, while the first is at work, does nothing. */
export function useAction(): Action {
  const [state, setState] = useState<Omit<Action, 'run'>>({ isBusy: false });
  const isBusy = useRef(false);
  const run = useCallback((work: () => Promise<unknown>) => {
    if (isBusy.current) return;
    const end = (problem?: string): void => {
      isBusy.current = false;
      setState({ isBusy: false, problem });
    };
    isBusy.current = true;
    setState({ isBusy: true });
    work().then(
      () => end(),
      (error: unknown) => end(explain(error)),
    );
  }, []);
  return { ...state, run };
}
